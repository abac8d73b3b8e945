// Pitches and times as people write them.

import { hzToMidi, midiToHz } from "./rtpitch.js";
import { settings } from "./settings.js";

const MIN_HZ = 20;
const MAX_HZ = 5000;
const SHARPS = ["C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B"];
const FLATS = ["C", "D♭", "D", "E♭", "E", "F", "G♭", "G", "A♭", "A", "B♭", "B"];

/** The MIDI note number of a frequency, with its fraction, in the user's tuning. @param {number} hz */
export function toMidi(hz) {
  return hzToMidi(hz, settings.a4Hz);
}

/** @param {number} midi */
export function toHz(midi) {
  return midiToHz(midi, settings.a4Hz);
}

/** The name of the nearest note. @param {number} midi */
export function noteText(midi) {
  const octave = Math.floor(Math.round(midi) / 12);
  return `${(settings.spelling === "flats" ? FLATS : SHARPS)[Math.round(midi) - 12 * octave]}${octave - 1}`;
}

/** The cents from the nearest note. @param {number} midi */
export function centsText(midi) {
  return signedText(100 * (midi - Math.round(midi)));
}

/** @param {number} value */
export function signedText(value) {
  const whole = Math.round(value);
  return whole === 0 ? "0" : `${whole > 0 ? "+" : "−"}${Math.abs(whole)}`;
}

/** @param {{rateHz: number, cents: number}} vibrato */
export function vibratoText({ rateHz, cents }) {
  return `${rateHz.toFixed(1)} Hz · ±${Math.round(cents)}¢`;
}

/** @param {number} levelDb */
export function levelText(levelDb) {
  return `${Math.round(levelDb)} dB`.replace("-", "−");
}

/** @param {number} share from 0 to 1 */
export function percentText(share) {
  return `${Math.round(100 * share)}%`;
}

/** Minutes and seconds, as in "2:07.5". @param {number} seconds */
export function timeText(seconds, decimals = 0) {
  const rounded = Number(seconds.toFixed(decimals));
  const rest = rounded % 60;
  return `${Math.floor(rounded / 60)}:${rest < 10 ? "0" : ""}${rest.toFixed(decimals)}`;
}

/** The frequency of "A3", "Bb2", "f#4" or "220 Hz"; else undefined. @param {string} text */
export function parsePitch(text) {
  const note = /^\s*([a-g])([#♯b♭]?)(\d)\s*$/i.exec(text);
  let hz = Number(text.replace(/hz\s*$/i, "").replace(",", "."));
  if (note) {
    const [, letter, accidental, octave] = note;
    const shift = accidental === "" ? 0 : "#♯".includes(accidental) ? 1 : -1;
    hz = toHz(12 * (Number(octave) + 1) + SHARPS.indexOf(letter.toUpperCase()) + shift);
  }
  return hz >= MIN_HZ && hz <= MAX_HZ ? hz : undefined;
}

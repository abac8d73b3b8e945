// Pitches and times as people write them.

import { midiToHz, nearestNote } from "./rtpitch.js";

const MIN_HZ = 20;
const MAX_HZ = 5000;

/** @param {number} hz @param {number} [a4Hz] */
export function noteText(hz, a4Hz) {
  return nearestNote(hz, a4Hz).name.replace("#", "♯");
}

/** @param {number} hz @param {number} a4Hz */
export function centsText(hz, a4Hz) {
  const cents = Math.round(nearestNote(hz, a4Hz).cents);
  return cents === 0 ? "0" : `${cents > 0 ? "+" : "−"}${Math.abs(cents)}`;
}

/** @param {number} levelDb */
export function levelText(levelDb) {
  return `${Math.round(levelDb)} dB`.replace("-", "−");
}

/** Minutes and seconds, as in "2:07.5". @param {number} seconds */
export function timeText(seconds, decimals = 0) {
  const rounded = Number(seconds.toFixed(decimals));
  const rest = rounded % 60;
  return `${Math.floor(rounded / 60)}:${rest < 10 ? "0" : ""}${rest.toFixed(decimals)}`;
}

/** The frequency of "A3", "Bb2", "f#4" or "220 Hz"; else undefined. @param {string} text @param {number} a4Hz */
export function parsePitch(text, a4Hz) {
  const note = /^\s*([a-g])([#♯b♭]?)(\d)\s*$/i.exec(text);
  let hz = Number(text.replace(/hz\s*$/i, "").replace(",", "."));
  if (note) {
    const [, letter, accidental, octave] = note;
    const shift = accidental === "" ? 0 : "#♯".includes(accidental) ? 1 : -1;
    hz = midiToHz(12 * (Number(octave) + 1) + "c d ef g a b".indexOf(letter.toLowerCase()) + shift, a4Hz);
  }
  return hz >= MIN_HZ && hz <= MAX_HZ ? hz : undefined;
}

/** @import { Moment } from "../take/history.js" */
/** @import { Timeline } from "../take/timeline.js" */

/**
 * What the singer is trying to hit.
 * @typedef {{name: string, toleranceCents: number, centsFrom: (hz: number) => number}} Aim
 */

import { clamp, create, element, setText, setVoice } from "../dom.js";
import { centsText, noteText, signedText, toMidi, vibratoText } from "../format.js";
import { centreAt } from "../take/note-history.js";

/** Between notes, the readout is a median over this many frames, so that it can be read. */
export const READOUT_FRAMES = 9;
// The dial turns one degree a cent.
const DIAL_CENTS = 50;
const OFF_THE_DIAL_CENTS = 54;
const IN_TUNE_CENTS = 10;

export function drawDial() {
  const ticks = element("ticks", SVGGElement);
  for (let cents = -DIAL_CENTS; cents <= DIAL_CENTS; cents += 5) {
    const tick = document.createElementNS("http://www.w3.org/2000/svg", "path");
    tick.setAttribute("d", cents % 25 === 0 ? "M0-130V-110" : "M0-124V-116");
    tick.setAttribute("transform", `rotate(${cents})`);
    ticks.append(tick);
  }
}

/** @param {Timeline} timeline @param {Moment[]} moments those being heard @param {Aim | undefined} aim */
export function showTuner(timeline, moments, aim) {
  const voice = moments.at(-1)?.lead ?? 0;
  const { hz, vibrato } = reading(timeline, moments, voice);
  const midi = hz ? toMidi(hz) : 0;
  const cents = hz && aim ? aim.centsFrom(hz) : 100 * (midi - Math.round(midi));
  const toleranceCents = aim?.toleranceCents ?? IN_TUNE_CENTS;
  const arc = clamp(toleranceCents, 2, DIAL_CENTS);
  setVoice(element("tuner"), hz && voice);
  element("tuner").classList.toggle("tuned", hz !== undefined && Math.abs(cents) <= toleranceCents);
  element("in-tune", SVGPathElement).style.strokeDasharray =
    `0 ${DIAL_CENTS - arc} ${2 * arc} ${2 * DIAL_CENTS}`;
  element("needle", SVGPathElement).style.rotate =
    `${clamp(cents, -OFF_THE_DIAL_CENTS, OFF_THE_DIAL_CENTS)}deg`;
  showNote(hz ? noteText(midi) : "–");
  setText("cents", hz ? signedText(cents) : "–");
  setText("cents-unit", aim ? `cents from ${aim.name}` : "cents");
  setText("hz", hz?.toFixed(1) ?? "–");
  setText("vibrato", vibrato ? vibratoText(vibrato) : "–");

  const otherHz = reading(timeline, moments, 1 - voice).hz;
  element("other-voice").hidden = !timeline.hasDuet;
  setVoice(element("other-voice"), otherHz && 1 - voice);
  setText("other-note", otherHz ? noteText(toMidi(otherHz)) : "–");
  setText("other-detail", otherHz ? `${centsText(toMidi(otherHz))}¢ · ${otherHz.toFixed(1)} Hz` : "");
}

/** @param {string} name */
function showNote(name) {
  const note = element("note");
  if (note.textContent === name) return;
  const accidental = /[♯♭]/.exec(name)?.[0] ?? "";
  note.replaceChildren(name[0], create("sup", accidental), create("sub", name.slice(1 + accidental.length)));
}

/** @param {Timeline} timeline @param {Moment[]} moments @param {number} voice @returns {{hz?: number, vibrato?: {rateHz: number, cents: number}}} */
function reading(timeline, moments, voice) {
  const heard = moments.flatMap(({ voices }) => voices[voice]?.hz ?? []).sort((a, b) => a - b);
  if (heard.length <= moments.length / 3) return {};
  const { index } = moments[moments.length - 1];
  const note = timeline.notes.at(index, voice);
  return note ? { hz: centreAt(note, index), vibrato: note.vibrato } : { hz: heard[heard.length >> 1] };
}

/** @import { Moment } from "./voices.js" */

import { create, element, setText, setVoice } from "./dom.js";
import { centsText, noteText } from "./format.js";
import { nearestNote } from "./rtpitch.js";
import { settings } from "./settings.js";

/** The readout is a median over this many frames, so that it can be read. */
export const READOUT_FRAMES = 9;
// The dial turns one degree a cent; the green arc in index.html covers this much either way.
const IN_TUNE_CENTS = 10;

export function drawDial() {
  const ticks = element("ticks", SVGGElement);
  for (let cents = -50; cents <= 50; cents += 5) {
    const tick = document.createElementNS("http://www.w3.org/2000/svg", "path");
    tick.setAttribute("d", cents % 25 === 0 ? "M0-130V-110" : "M0-124V-116");
    tick.setAttribute("transform", `rotate(${cents})`);
    ticks.append(tick);
  }
}

/** @param {Moment[]} moments the newest @param {number} voice the one to show large */
export function showTuner(moments, voice) {
  const { a4Hz } = settings;
  const hz = steadyHz(moments, voice);
  const cents = hz ? nearestNote(hz, a4Hz).cents : 0;
  setVoice(element("tuner"), hz && voice);
  element("tuner").classList.toggle("tuned", hz !== undefined && Math.abs(cents) <= IN_TUNE_CENTS);
  element("needle", SVGPathElement).style.rotate = `${cents}deg`;
  showNote(hz ? noteText(hz, a4Hz) : "–");
  setText("cents", hz ? centsText(hz, a4Hz) : "–");
  setText("hz", hz?.toFixed(1) ?? "–");

  const otherHz = steadyHz(moments, 1 - voice);
  setVoice(element("other-voice"), otherHz && 1 - voice);
  setText("other-note", otherHz ? noteText(otherHz, a4Hz) : "–");
  setText("other-detail", otherHz ? `${centsText(otherHz, a4Hz)}¢ · ${otherHz.toFixed(1)} Hz` : "");
}

/** @param {string} name */
function showNote(name) {
  const note = element("note");
  if (note.textContent === name) return;
  const sharp = name.includes("♯") ? "♯" : "";
  note.replaceChildren(name[0], create("sup", sharp), create("sub", name.slice(1 + sharp.length)));
}

/** @param {Moment[]} moments @param {number} voice @returns {number | undefined} */
function steadyHz(moments, voice) {
  const heard = moments.flatMap(({ voices }) => voices[voice]?.hz ?? []).sort((a, b) => a - b);
  return heard.length > moments.length / 3 ? heard[heard.length >> 1] : undefined;
}

// What lies behind the traces: the axes, the target and the selection.

/** @import { Layer, Plot } from "./plot.js" */

import { noteText, timeText, toHz, toMidi } from "../format.js";
import { settings } from "../settings.js";
import { FRAMES_PER_S } from "../take/history.js";
import { hzTicks } from "./hz-ticks.js";
import { translucent } from "./plot.js";

const LABEL_HEIGHT = 15;
const TIME_LABEL_WIDTH = 80;
const TIME_STEPS_S = [1, 2, 5, 10, 15, 30];

/** @type {Layer} */
export function pitchAxis(plot, { low, high }) {
  if (settings.axis === "hz") drawHz(plot, low, high);
  else drawNotes(plot, low, high);
}

/** Rows as on a piano roll, shaded for the black keys. @param {Plot} plot @param {number} low @param {number} high */
function drawNotes(plot, low, high) {
  const { context, colours } = plot;
  const rowHeight = plot.bottom / (high - low);
  for (let midi = Math.floor(low); midi <= Math.ceil(high); midi++) {
    const name = noteText(midi);
    const isBlack = /[♯♭]/.test(name);
    const isC = midi % 12 === 0;
    const y = plot.y(midi);
    if (isBlack) {
      const top = Math.min(y - rowHeight / 2, plot.bottom);
      context.fillStyle = colours.inset;
      context.fillRect(plot.left, top, plot.right, Math.min(rowHeight, plot.bottom - top));
    }
    const hasRoom = isBlack ? rowHeight >= 1.4 * LABEL_HEIGHT : rowHeight >= 0.8 * LABEL_HEIGHT;
    if (isC || hasRoom || (/^[EG]\d/.test(name) && rowHeight >= LABEL_HEIGHT / 3)) {
      drawRule(plot, y, name, isC, !isBlack);
    }
  }
}

/** @param {Plot} plot @param {number} low @param {number} high */
function drawHz(plot, low, high) {
  const margin = (LABEL_HEIGHT / 2 / plot.bottom) * (high - low);
  for (const hz of hzTicks(toHz(low + margin), toHz(high - margin), plot.bottom / (2 * LABEL_HEIGHT))) {
    drawRule(plot, plot.yOfHz(hz), String(hz), hz % 100 === 0, true);
  }
  plot.label("Hz", plot.left / 2, plot.bottom + 13, plot.colours.muted);
}

/** @param {Plot} plot @param {number} y @param {string} text @param {boolean} isMajor @param {boolean} hasLine */
function drawRule(plot, y, text, isMajor, hasLine) {
  const { context, colours } = plot;
  if (y < LABEL_HEIGHT / 2 || y > plot.bottom - 2) return;
  context.fillStyle = isMajor ? colours["line-strong"] : colours.line;
  if (hasLine) context.fillRect(plot.left, Math.round(y), plot.right, 1);
  plot.label(text, plot.left / 2, y, isMajor ? colours.text : colours.muted, isMajor ? 600 : 400);
}

/** @type {Layer} */
export function timeAxis(plot, { first, last }) {
  const { context, colours } = plot;
  const pixelsPerS = plot.pixelsPerFrame * FRAMES_PER_S;
  const step = TIME_STEPS_S.find((seconds) => seconds * pixelsPerS >= TIME_LABEL_WIDTH) ?? 60;
  context.fillStyle = colours.line;
  context.fillRect(plot.left, plot.bottom, plot.right, 1);
  const start = Math.max(0, Math.ceil(first / FRAMES_PER_S / step) * step);
  for (let seconds = start; seconds * FRAMES_PER_S <= last; seconds += step) {
    const x = plot.x(seconds * FRAMES_PER_S);
    context.fillStyle = translucent(colours.line, 0.6);
    context.fillRect(x, 0, 1, plot.bottom);
    if (x > plot.left + 10) plot.label(timeText(seconds), x, plot.bottom + 13, colours.muted);
  }
}

/** Light the row of the note that each voice is nearest to. @type {Layer} */
export function soundingRows(plot, { sounding, now, last }) {
  if (settings.axis !== "notes" || now < last) return;
  plot.clip();
  sounding.forEach((pitch, voice) => {
    if (!pitch) return;
    const midi = Math.round(toMidi(pitch.centreHz));
    const glow = plot.context.createLinearGradient(plot.right / 2, 0, plot.right, 0);
    glow.addColorStop(0, translucent(plot.voiceColour(voice), 0));
    glow.addColorStop(1, translucent(plot.voiceColour(voice), 0.22));
    plot.context.fillStyle = glow;
    const top = plot.y(midi + 0.5);
    plot.context.fillRect(plot.right / 2, top, plot.right / 2, plot.y(midi - 0.5) - top);
  });
}

/** @type {Layer} */
export function targetBand(plot, { target }) {
  if (target.length === 0) return;
  const { context, colours } = plot;
  const [bottom, top] = target.map((midi) => plot.y(midi));
  plot.clip();
  context.fillStyle = translucent(colours.good, 0.13);
  context.fillRect(plot.left, top, plot.right, bottom - top);
  context.strokeStyle = translucent(colours.good, 0.7);
  context.setLineDash([5, 5]);
  context.strokeRect(0, Math.round(top) + 0.5, plot.right + 1, Math.round(bottom - top));
  plot.label("Target", plot.left + 28, top - 10, colours.good, 600);
}

/** @type {Layer} */
export function selectionShade(plot, { selection }) {
  if (!selection) return;
  const [from, to] = selection.map((index) => plot.x(index));
  plot.clip();
  plot.context.fillStyle = translucent(plot.colours.muted, 0.16);
  plot.context.fillRect(from, 0, to - from, plot.bottom);
  plot.context.fillStyle = plot.colours["line-strong"];
  for (const x of [from, to]) plot.context.fillRect(x - 0.5, 0, 1, plot.bottom);
}

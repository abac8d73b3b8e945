// The voices, and the marks on top of them.

/** @import { Layer, Plot } from "./plot.js" */
/** @import { Moment } from "../take/history.js" */
/** @typedef {{x: number, y: number, confidence: number}} Point */

import { clamp } from "../dom.js";
import { noteText, toMidi } from "../format.js";
import { settings } from "../settings.js";
import { translucent } from "./plot.js";

const TRACE_WIDTH = 3;
const MIN_OPACITY = 0.2;
const GRADIENT_STOP_PIXELS = 8;

/** @type {Layer} */
export function traces(plot, { moments, interim }) {
  plot.clip();
  plot.context.lineCap = "round";
  plot.context.lineJoin = "round";
  for (const voice of [1, 0]) {
    const colour = plot.voiceColour(voice);
    for (const points of contours(plot, moments, voice)) {
      stroke(plot, points, colour, 3.5 * TRACE_WIDTH, 0.14);
      stroke(plot, points, colour, TRACE_WIDTH, 1);
    }
    for (const points of contours(plot, [...moments.slice(-1), ...interim], voice)) {
      stroke(plot, points, colour, TRACE_WIDTH / 2, 0.9);
    }
  }
}

/** A dot and a label where each voice is now. @type {Layer} */
export function heads(plot, { sounding, now, last }) {
  const { context } = plot;
  const x = plot.x(now);
  sounding.forEach((pitch, voice) => {
    if (!pitch) return;
    const y = plot.yOfHz(pitch.hz);
    // A voice outside a fixed range keeps its label, at the edge that it left by.
    const labelY = clamp(plot.yOfHz(pitch.centreHz), 12, plot.bottom - 12);
    context.fillStyle = plot.voiceColour(voice);
    context.beginPath();
    if (y < plot.bottom) context.arc(x, y, 5, 0, 2 * Math.PI);
    context.fill();
    // The label would hide the melody that lies ahead.
    if (now < last) return;
    context.roundRect(x + 12, labelY - 11, 42, 22, 7);
    context.fill();
    const text = settings.axis === "hz" ? pitch.centreHz.toFixed(0) : noteText(toMidi(pitch.centreHz));
    plot.label(text, x + 33, labelY + 0.5, plot.colours.card, 700);
  });
}

/** Lines for the pointer, and for the playhead or the present in a melody. @type {Layer} */
export function timeMarks(plot, { cursor, playhead, now, last }) {
  const { context, colours } = plot;
  plot.clip();
  context.fillStyle = colours.muted;
  if (cursor !== undefined) context.fillRect(plot.x(cursor), 0, 1, plot.bottom);
  const present = now < last ? now : playhead;
  context.fillStyle = translucent(colours.text, 0.7);
  if (present !== undefined) context.fillRect(plot.x(present) - 0.75, 0, 1.5, plot.bottom);
}

/** One voice's unbroken runs. @param {Plot} plot @param {Moment[]} moments @param {number} voice */
function contours(plot, moments, voice) {
  /** @type {Point[][]} */
  const runs = [];
  moments.forEach(({ index, voices }, at) => {
    const pitch = voices[voice];
    if (!pitch) return;
    const before = moments[at - 1];
    if (before?.index !== index - 1 || before.voices[voice]?.track !== pitch.track) runs.push([]);
    runs.at(-1)?.push({ x: plot.x(index), y: plot.yOfHz(pitch.hz), confidence: pitch.confidence });
  });
  return runs;
}

/**
 * One path with a gradient for confidence: separate translucent segments would show their joints.
 * @param {Plot} plot @param {Point[]} points @param {string} colour @param {number} width @param {number} opacity
 */
function stroke({ context }, points, colour, width, opacity) {
  const start = points[0].x;
  const length = points[points.length - 1].x - start + 1;
  const gradient = context.createLinearGradient(start, 0, start + length, 0);
  let stopX = -Infinity;
  context.beginPath();
  context.moveTo(start - 0.1, points[0].y);
  for (const { x, y, confidence } of points) {
    context.lineTo(x, y);
    if (x - stopX < GRADIENT_STOP_PIXELS) continue;
    stopX = x;
    const strength = MIN_OPACITY + (1 - MIN_OPACITY) * confidence;
    gradient.addColorStop((x - start) / length, translucent(colour, opacity * strength));
  }
  context.strokeStyle = gradient;
  context.lineWidth = width;
  context.stroke();
}

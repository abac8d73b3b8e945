// Notes as bars: those that were sung, and those of the melody.

/** @import { Layer, Plot } from "./plot.js" */

import { clamp } from "../dom.js";
import { centsText, noteText, signedText, toMidi } from "../format.js";
import { translucent } from "./plot.js";

const BAR_HEIGHTS = { least: 8, most: 24 };
const LABEL_GAP = 9;
const CHARACTER_WIDTH = 7.5;
const LYRIC_HEIGHT = 14;
// On a shorter bar, a label with the name would run into the trace.
const NAMED_WIDTH = 90;

/** @type {Layer} */
export function sungBars(plot, { notes }) {
  plot.clip();
  for (const { start, end, hz, voice, vibrato } of notes) {
    const midi = toMidi(hz);
    const colour = plot.voiceColour(voice);
    const { x, width, top } = drawBar(plot, start, end, midi, translucent(colour, 0.2));
    const above = Math.min(top, plot.y(midi + (vibrato?.cents ?? 0) / 100) - 3) - LABEL_GAP;
    const name = width >= NAMED_WIDTH ? `${noteText(midi)} ` : "";
    drawLabel(plot, `${name}${centsText(midi)}¢`, x, width, above, colour);
  }
}

/** Grey until a note has passed; then green if it was hit, and an outline if not. @type {Layer} */
export function melodyBars(plot, { melody }) {
  const { context, colours } = plot;
  plot.clip();
  for (const { start, end, midi, lyric, verdict } of melody) {
    const colour = verdict ? colours[verdict.isHit ? "good" : "bad"] : colours.muted;
    const fill = translucent(colour, verdict?.isHit === false ? 0.08 : 0.32);
    const { x, width, top } = drawBar(plot, start, end, midi, fill);
    context.strokeStyle = translucent(colour, 0.8);
    context.setLineDash(verdict?.isHit === false ? [4, 3] : []);
    context.stroke();
    const cents = verdict?.cents === undefined ? "" : `${signedText(verdict.cents)}¢`;
    drawLabel(plot, verdict ? cents : noteText(midi), x, width, top - LABEL_GAP, colour);
    if (lyric) plot.label(lyric, x + width / 2, plot.bottom - LYRIC_HEIGHT, colours.text, 600, width + 2);
  }
}

/** Fills a bar, and leaves it as the path. @param {Plot} plot @param {number} start @param {number} end @param {number} midi @param {string} colour */
function drawBar(plot, start, end, midi, colour) {
  const height = clamp(0.8 * (plot.y(0) - plot.y(1)), BAR_HEIGHTS.least, BAR_HEIGHTS.most);
  const [x, top] = [plot.x(start), plot.y(midi) - height / 2];
  const width = Math.max(2, plot.x(end) - x - 2);
  plot.context.fillStyle = colour;
  plot.context.beginPath();
  plot.context.roundRect(x, top, width, height, 5);
  plot.context.fill();
  return { x, width, top };
}

/** Over what is in view of a bar, if it fits. @param {Plot} plot @param {string} text @param {number} x @param {number} width @param {number} y @param {string} colour */
function drawLabel(plot, text, x, width, y, colour) {
  const [left, right] = [Math.max(x, plot.left), Math.min(x + width, plot.right)];
  if ((text.length - 1) * CHARACTER_WIDTH <= right - left)
    plot.label(text, (left + right) / 2, y, colour, 500);
}

import { fillBar, setText } from "./dom.js";
import { noteText, parsePitch, timeText } from "./format.js";
import { FRAMES_PER_S } from "./history.js";
import { hzToMidi, midiToHz } from "./rtpitch.js";
import { control, settings } from "./settings.js";

const BINS = 128 * 100;
const RANGE_SHARES = [0.05, 0.95];

/** The target's edges as MIDI note numbers, or an empty list. The tolerance widens a note but not a band. */
export function targetEdges() {
  const { target, targetTop, toleranceCents, a4Hz } = settings;
  const notes = [target, targetTop]
    .flatMap((text) => parsePitch(text, a4Hz) ?? [])
    .map((hz) => hzToMidi(hz, a4Hz));
  if (notes.length === 1) return [notes[0] - toleranceCents / 100, notes[0] + toleranceCents / 100];
  return notes.sort((a, b) => a - b);
}

/** Figures for voice training, from a count of frames at each cent: so a new target applies to all that was sung. */
export class Practice {
  #counts = new Uint32Array(BINS);
  #total = 0;

  /** @param {number} hz */
  add(hz) {
    this.#counts[binOf(hz)]++;
    this.#total++;
  }

  show() {
    const { a4Hz } = settings;
    const edgesHz = targetEdges().map((midi) => midiToHz(midi, a4Hz));
    const hasTarget = edgesHz.length > 0;
    const heard = this.#total > 0;
    const share = hasTarget && heard ? this.#share(edgesHz[0], edgesHz[1]) : undefined;
    const median = this.#quantileHz(0.5);
    const range = RANGE_SHARES.map((below) => this.#quantileHz(below));
    control("toleranceCents").disabled = settings.target !== "" && settings.targetTop !== "";
    setText(
      "target-help",
      hasTarget ? `Aim for ${hzSpan(edgesHz)}.` : "Give one note or frequency, or two for a band.",
    );
    fillBar("share-fill", share ?? 0);
    setText("share", share === undefined ? "–" : `${Math.round(100 * share)}%`);
    setText("median", heard ? noteText(median, a4Hz) : "–");
    setText("median-hz", heard ? `${median.toFixed(1)} Hz` : "");
    setText("range", heard ? range.map((hz) => noteText(hz, a4Hz)).join(" – ") : "–");
    setText("range-hz", heard ? hzSpan(range) : "");
    setText("voiced", timeText(this.#total / FRAMES_PER_S));
  }

  /** @param {number} lowHz @param {number} highHz */
  #share(lowHz, highHz) {
    const inside = this.#counts.subarray(binOf(lowHz), binOf(highHz) + 1);
    return inside.reduce((sum, count) => sum + count, 0) / this.#total;
  }

  /** @param {number} below the share of frames under the result */
  #quantileHz(below) {
    let seen = 0;
    const bin = this.#counts.findIndex((count) => {
      seen += count;
      return seen > below * this.#total;
    });
    return midiToHz(bin / 100);
  }
}

/** @param {number} hz */
function binOf(hz) {
  return Math.round(100 * hzToMidi(hz));
}

/** @param {number[]} ends */
function hzSpan(ends) {
  return `${ends.map((hz) => hz.toFixed(0)).join("–")} Hz`;
}

/** @import { Moment } from "./voices.js" */

import { element, fillBar, setText } from "./dom.js";
import { levelText } from "./format.js";

const RANGE_DB = 70;
const CLIPPED_SAMPLE = 0.995;
// Frames carry only the RMS level. A voice's peaks stand about this far above it.
const CREST_DB = 8;
const WARNING_MS = 1500;

/** The level bar, which holds a warning long enough to be seen. */
export class Meter {
  #clippedMs = -Infinity;
  #loudMs = -Infinity;
  #hasSamples = false;

  /** Look for clipping in audio that this page sends. @param {Float32Array | Int16Array} samples */
  inspect(samples) {
    this.#hasSamples = true;
    if (samples.some((sample) => Math.abs(sample) >= CLIPPED_SAMPLE)) this.#clippedMs = performance.now();
  }

  /** @param {Moment[]} moments the newest */
  show(moments) {
    const nowMs = performance.now();
    const levelDb = Math.max(...moments.map((moment) => moment.levelDb));
    if (!this.#hasSamples && levelDb > -CREST_DB) this.#loudMs = nowMs;
    let warning = "";
    if (nowMs - this.#loudMs < WARNING_MS) warning = "Too loud";
    if (nowMs - this.#clippedMs < WARNING_MS) warning = "Clipping";
    fillBar("level-fill", 1 + levelDb / RANGE_DB);
    element("level").classList.toggle("over", warning !== "");
    setText("level-text", warning || (moments.length > 0 ? levelText(levelDb) : "–"));
  }
}

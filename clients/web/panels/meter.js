/** @import { Moment } from "../take/history.js" */
/** @import { Take } from "../take/take.js" */

import { element, fillBar, setText } from "../dom.js";
import { levelText } from "../format.js";
import { FRAMES_PER_S } from "../take/history.js";
import { FULL_SCALE } from "../take/tape.js";

const RANGE_DB = 70;
const CLIPPED_SAMPLE = 0.995 * FULL_SCALE;
// Frames carry only the RMS level. A voice's peaks stand about this far above it.
const CREST_DB = 8;
// A warning is held long enough to be seen.
const WARNING_FRAMES = 1.5 * FRAMES_PER_S;

/** @param {Take} take @param {Moment[]} moments those being heard */
export function showLevel(take, moments) {
  const levelDb = Math.max(...moments.map((moment) => moment.levelDb));
  const newest = moments.at(-1);
  const warning = newest ? warningAt(take, newest.index) : "";
  fillBar("level-fill", 1 + levelDb / RANGE_DB);
  element("level").classList.toggle("over", warning !== "");
  setText("level-text", warning || (newest ? levelText(levelDb) : "–"));
}

/** @param {Take} take @param {number} index */
function warningAt({ tape, timeline }, index) {
  const first = index - WARNING_FRAMES;
  if (!tape)
    return timeline.history.between(first, index).some(({ levelDb }) => levelDb > -CREST_DB)
      ? "Too loud"
      : "";
  for (const piece of tape.pieces(tape.sampleAt(first), tape.sampleAt(index))) {
    for (let at = 0; at < piece.length; at++) if (Math.abs(piece[at]) >= CLIPPED_SAMPLE) return "Clipping";
  }
  return "";
}

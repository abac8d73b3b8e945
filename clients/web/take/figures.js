// The statistics of `rtpitch track --summary`.

import { FRAMES_PER_S } from "./history.js";

/** @typedef {ReturnType<typeof summarise>} Figures */

/** @param {number[]} pitchesHz one voice's, one for each of its voiced frames; at least one */
export function summarise(pitchesHz) {
  const sorted = Float64Array.from(pitchesHz).sort();
  const count = sorted.length;
  const semitones = sorted.map((hz) => 12 * Math.log2(hz));
  const centre = sum(semitones) / count;
  /** @param {number} share */
  const percentile = (share) => {
    const place = share * (count - 1);
    return sorted[Math.floor(place)] * (1 - (place % 1)) + sorted[Math.ceil(place)] * (place % 1);
  };
  return {
    meanHz: sum(sorted) / count,
    medianHz: percentile(0.5),
    sdSemitones: Math.sqrt(sum(semitones.map((value) => (value - centre) ** 2)) / Math.max(1, count - 1)),
    lowHz: percentile(0.05),
    highHz: percentile(0.95),
    voicedS: count / FRAMES_PER_S,
  };
}

/** @param {Float64Array} values */
function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

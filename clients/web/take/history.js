/** @import { Pitch } from "../rtpitch.js" */

/**
 * A frame on the take's time axis.
 * @typedef {object} Moment
 * @property {number} index
 * @property {number} levelDb
 * @property {(Pitch | undefined)[]} voices each pitch in the place of its talker, 0 or 1
 * @property {number} surest the voice whose pitch came first in the frame
 * @property {number} lead the voice that the tuner and the melody's score attend to
 */

/** The frames from `first` to `last`, both included. @typedef {{first: number, last: number}} Stretch */

export const FRAMES_PER_S = 100;
export const HISTORY_MINUTES = 20;
export const CAPACITY = HISTORY_MINUTES * 60 * FRAMES_PER_S;
// A row is the four numbers of a moment, and then hz, confidence and track for each of two voices.
const ROW = 10;

/** The latest moments by index, in a ring that never grows. */
export class History {
  #rows = new Float64Array(CAPACITY * ROW).fill(-1);
  #lowest = Infinity;
  #highest = -1;

  get first() {
    return Math.max(0, Math.min(this.#lowest, this.#highest), this.#highest - CAPACITY + 1);
  }

  get last() {
    return this.#highest;
  }

  /** @param {Moment} moment */
  put({ index, levelDb, surest, lead, voices }) {
    const pitches = voices.flatMap((pitch) =>
      pitch ? [pitch.hz, pitch.confidence, pitch.track] : [0, 0, 0],
    );
    this.#rows.set([index, levelDb, surest, lead, ...pitches], (index % CAPACITY) * ROW);
    this.#lowest = Math.min(this.#lowest, index);
    this.#highest = Math.max(this.#highest, index);
  }

  /** The moments held from `first` to `last`, both included. @param {number} first @param {number} last */
  between(first, last) {
    const rows = this.#rows;
    /** @param {number} at */
    const pitch = (at) =>
      rows[at] ? { hz: rows[at], confidence: rows[at + 1], track: rows[at + 2] } : undefined;
    /** @type {Moment[]} */
    const moments = [];
    for (let index = Math.max(Math.ceil(first), this.first); index <= Math.min(last, this.last); index++) {
      const at = (index % CAPACITY) * ROW;
      if (rows[at] !== index) continue;
      const voices = [pitch(at + 4), pitch(at + 7)];
      moments.push({ index, levelDb: rows[at + 1], surest: rows[at + 2], lead: rows[at + 3], voices });
    }
    return moments;
  }
}

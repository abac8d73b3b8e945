/** @import { Attempt } from "../melody/attempt.js" */
/** @import { Stretch } from "./history.js" */
/** @import { Tape } from "./tape.js" */

import { GuideFilter } from "./guide-filter.js";
import { Timeline } from "./timeline.js";

// With fewer frames of pitch than this, there is nothing to lose.
const WORTH_KEEPING_FRAMES = 100;

/** All that the page holds from one source. It outlives streams, changes of settings and visits to other sources. */
export class Take {
  /** Whether it grows in real time. */
  isLive = false;
  /** The index from which it plays. */
  playhead = 0;
  /** @type {Stretch | undefined} */
  selection;
  /** Each time that a melody was sung. @type {Attempt[]} */
  attempts = [];
  /** The last index that the user has saved. */
  savedUpTo = -1;
  /** What the figures leave out. @type {Stretch[]} */
  #skipped = [];

  /** @param {Tape} [tape] its audio, if this page has that @param {string} [name] its file's */
  constructor(tape, name) {
    this.tape = tape;
    this.name = name;
    this.guide = new GuideFilter(tape);
    this.timeline = new Timeline(this.guide);
  }

  /** @returns {Stretch} */
  get whole() {
    const { history } = this.timeline;
    return { first: history.first, last: this.tape?.last ?? history.last };
  }

  /** What to play, save and measure. */
  get chosen() {
    return this.selection ?? this.whole;
  }

  get hasUnsavedSinging() {
    const moments = this.timeline.history.between(this.savedUpTo + 1, Infinity);
    return moments.filter(({ voices }) => voices.some(Boolean)).length >= WORTH_KEEPING_FRAMES;
  }

  /** While the plot is paused, the take goes on but its figures do not. @param {boolean} isPaused */
  setPaused(isPaused) {
    const open = this.#skipped.find(({ last }) => last === Infinity);
    if (isPaused && !open) this.#skipped.push({ first: this.timeline.head + 1, last: Infinity });
    if (!isPaused && open) open.last = this.timeline.head;
  }

  resetFigures() {
    this.#skipped.unshift({ first: 0, last: this.timeline.head });
    this.selection = undefined;
  }

  /** The moments that the figures cover: those selected, or else those that were not skipped. */
  counted() {
    const moments = this.timeline.history.between(this.chosen.first, this.chosen.last);
    if (this.selection) return moments;
    return moments.filter(
      ({ index }) => !this.#skipped.some(({ first, last }) => first <= index && index <= last),
    );
  }
}

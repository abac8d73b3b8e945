/** @import { Frame } from "./rtpitch.js" */
/** @import { Moment } from "./voices.js" */

import { FRAMES_PER_S, History } from "./history.js";
import { MaskHistory } from "./mask-history.js";
import { VoiceAssigner } from "./voices.js";

const MS_PER_FRAME = 1000 / FRAMES_PER_S;
const STALE_MS = 400;
const COAST_FRAMES = 30;
const SNAP_FRAMES = 150;
const CLOCK_SETTLING_MS = 400;

/** One source's frames on one time axis, across restarts of its stream, with a clock for smooth scrolling. */
export class Timeline {
  history = new History();
  masks = new MaskHistory();
  /** The index of the latest final frame. */
  head = -1;
  /** The leading edge, as a fractional index that moves evenly though frames come in bursts. */
  now = 0;
  /** @type {Moment[]} */
  #interim = [];
  #assigner = new VoiceAssigner();
  /** What to add to the stream's indexes. @type {number | undefined} */
  #offset;
  #arrivedMs = -Infinity;
  #freshUntilMs = 0;

  /** The stream's indexes and track ids start anew. @param {number} [offset] by default, carry on in real time */
  restart(offset) {
    this.#offset = offset;
    this.#assigner = new VoiceAssigner();
    this.#interim = [];
    if (offset !== undefined) this.head = offset - 1;
  }

  /** @param {Frame} frame */
  add(frame) {
    if (this.#offset !== undefined && frame.index + this.#offset <= this.head) this.restart();
    const nowMs = performance.now();
    const pause = Math.ceil((nowMs - this.#arrivedMs) / MS_PER_FRAME);
    this.#offset ??= (this.head < 0 ? 0 : this.head + 1 + pause) - frame.index;
    const moment = this.#place(frame, this.#assigner);
    this.history.put(moment);
    if (frame.cochleagram) this.masks.put(moment, frame.cochleagram);
    this.head = moment.index;
    this.#arrivedMs = nowMs;
    this.#freshUntilMs = nowMs + STALE_MS;
    return moment;
  }

  /** @param {Frame[]} frames */
  setInterim(frames) {
    const assigner = this.#assigner.fork();
    this.#interim = this.#offset === undefined ? [] : frames.map((frame) => this.#place(frame, assigner));
  }

  /** The stream is known to have stopped. */
  expire() {
    this.#freshUntilMs = 0;
  }

  get isFresh() {
    return performance.now() < this.#freshUntilMs;
  }

  /** Guesses at what follows the head. */
  get interim() {
    return this.isFresh ? this.#interim.filter((moment) => moment.index > this.head) : [];
  }

  /** Up to `count` of the newest moments, or none if the stream has stopped. @param {number} count */
  latest(count) {
    if (!this.isFresh) return [];
    return [...this.history.between(this.head - count, this.head), ...this.interim].slice(-count);
  }

  /** Move the clock on. @param {number} elapsedMs */
  tick(elapsedMs) {
    const waited = (performance.now() - this.#arrivedMs) / MS_PER_FRAME;
    const goal = (this.interim.at(-1)?.index ?? this.head) + Math.min(waited, COAST_FRAMES);
    if (waited < COAST_FRAMES) this.now += elapsedMs / MS_PER_FRAME;
    const error = goal - this.now;
    if (Math.abs(error) > SNAP_FRAMES) this.now = goal;
    else if (this.isFresh) this.now += error * Math.min(1, elapsedMs / CLOCK_SETTLING_MS);
  }

  /** @param {Frame} frame @param {VoiceAssigner} assigner @returns {Moment} */
  #place(frame, assigner) {
    return {
      index: frame.index + (this.#offset ?? 0),
      levelDb: frame.level_db,
      voices: assigner.assign(frame),
    };
  }
}

import { FRAMES_PER_S, HISTORY_MINUTES } from "./history.js";

export const FULL_SCALE = 32_768;
/** Faster audio would cost memory, and tell no more about pitch. */
export const MAX_SAMPLE_RATE = 48_000;
const MOST_SECONDS = 60 * HISTORY_MINUTES;

/** A take's audio, as 16-bit mono. It grows by the second, and holds as long a time as the history does. */
export class Tape {
  /** The number of samples ever appended. */
  length = 0;
  /** @type {Int16Array<ArrayBuffer>[]} */
  #seconds = [];
  #droppedSeconds = 0;

  /** @param {number} sampleRate */
  constructor(sampleRate) {
    this.sampleRate = sampleRate;
  }

  /** The index of the first frame that is still held. */
  get first() {
    return this.#droppedSeconds * FRAMES_PER_S;
  }

  /** The index of the last frame that has begun. */
  get last() {
    return Math.ceil((this.length * FRAMES_PER_S) / this.sampleRate) - 1;
  }

  /** @param {number} index a frame's */
  sampleAt(index) {
    return Math.round((index * this.sampleRate) / FRAMES_PER_S);
  }

  /** @param {Float32Array} samples with full scale at ±1 */
  append(samples) {
    for (let done = 0; done < samples.length; ) {
      const start = this.length % this.sampleRate;
      if (start === 0) this.#addSecond();
      const second = this.#seconds[this.#seconds.length - 1];
      const count = Math.min(samples.length - done, this.sampleRate - start);
      for (let at = 0; at < count; at++) {
        const sample = Math.round(samples[done + at] * FULL_SCALE);
        second[start + at] = Math.max(-FULL_SCALE, Math.min(FULL_SCALE - 1, sample));
      }
      done += count;
      this.length += count;
    }
  }

  /** Views of the samples held from `start` up to `end`. @param {number} start @param {number} end */
  pieces(start, end) {
    const stop = Math.min(end, this.length);
    const pieces = [];
    for (let at = Math.max(start, this.sampleAt(this.first)); at < stop; ) {
      const second = this.#seconds[Math.floor(at / this.sampleRate) - this.#droppedSeconds];
      const piece = second.subarray(at % this.sampleRate, (at % this.sampleRate) + stop - at);
      pieces.push(piece);
      at += piece.length;
    }
    return pieces;
  }

  #addSecond() {
    if (this.#seconds.push(new Int16Array(this.sampleRate)) <= MOST_SECONDS + 1) return;
    this.#seconds.shift();
    this.#droppedSeconds++;
  }
}

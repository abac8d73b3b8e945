/** @import { Moment } from "./history.js" */

import { CAPACITY } from "./history.js";

/**
 * One frame's channels: how far each lies below full scale, in dB, and each voice's share of it, from 0 to 255.
 * @typedef {{depths: Uint8ClampedArray, shares: Uint8ClampedArray[]}} MaskColumn
 */

/** The cochleagrams and masks of the latest moments. Its ring is made only if there are any. */
export class MaskHistory {
  /** @type {number[]} */
  centresHz = [];
  #indexes = new Float64Array(0);
  #bytes = new Uint8ClampedArray(0);

  /** @param {Moment} moment @param {Float32Array} cochleagram */
  put({ index, voices }, cochleagram) {
    if (this.#indexes.length === 0) {
      this.#indexes = new Float64Array(CAPACITY).fill(-1);
      this.#bytes = new Uint8ClampedArray(CAPACITY * 3 * this.centresHz.length);
    }
    this.#indexes[index % CAPACITY] = index;
    const { depths, shares } = this.#column(index);
    depths.set(cochleagram.map((level) => -level));
    shares.forEach((share, voice) => {
      share.fill(0).set(voices[voice]?.mask?.map((part) => 255 * part) ?? []);
    });
  }

  /** @param {number} index */
  at(index) {
    return this.#indexes[index % CAPACITY] === index ? this.#column(index) : undefined;
  }

  /** @param {number} index @returns {MaskColumn} */
  #column(index) {
    const channels = this.centresHz.length;
    const [depths, ...shares] = [0, 1, 2].map((part) => {
      const start = (3 * (index % CAPACITY) + part) * channels;
      return this.#bytes.subarray(start, start + channels);
    });
    return { depths, shares };
  }
}

// Roundest first: where labels would collide, the rounder one stays.
const STEPS_HZ = [1000, 500, 100, 50, 10, 5, 1, 0.5];

/**
 * Round frequencies for a logarithmic axis.
 * @param {number} lowHz @param {number} highHz @param {number} room how many labels fit on it
 */
export function hzTicks(lowHz, highHz, room) {
  const leastRatio = (highHz / lowHz) ** (1 / room);
  /** @type {number[]} */
  const ticks = [];
  for (const step of STEPS_HZ) {
    for (let hz = Math.ceil(lowHz / step) * step; hz < highHz; hz += step) {
      // A step that is much finer than the labels would give odd numbers.
      if (ticks.length >= 2 && 2 * step < hz * (leastRatio - 1)) break;
      if (ticks.every((other) => Math.max(hz / other, other / hz) >= leastRatio)) ticks.push(hz);
    }
  }
  return ticks;
}

const AFFORDABLE_MS = 14;
const LONGEST_REST_MS = 500;
const REDUCED_MOTION_REST_MS = 200;
const BACKGROUND_SHARE = 0.05;
const LONGEST_BACKGROUND_REST_MS = 2000;

/**
 * Draw at the screen's rate while that is cheap. A slow machine rests between pictures, because drawing
 * must never starve the audio, the incoming frames or the controls.
 * @param {(elapsedMs: number) => void} draw
 */
export function animate(draw) {
  const reducedMotion = matchMedia("(prefers-reduced-motion)");
  let drawnMs = 0;
  /** @param {number} nowMs */
  const step = (nowMs) => {
    const startMs = performance.now();
    // This runs after the browser has painted, so the cost includes that.
    setTimeout(() => {
      const costMs = performance.now() - startMs;
      const restMs = costMs > AFFORDABLE_MS ? Math.min(2 * costMs, LONGEST_REST_MS) : 0;
      const waitMs = Math.max(restMs, reducedMotion.matches ? REDUCED_MOTION_REST_MS : 0);
      if (waitMs > 0) setTimeout(() => requestAnimationFrame(step), waitMs);
      else requestAnimationFrame(step);
    });
    draw(nowMs - drawnMs);
    drawnMs = nowMs;
  };
  requestAnimationFrame(step);
}

/** Repeat work that grows with the take, less often as it grows. @param {() => void} work @param {number} intervalMs the shortest */
export function repeatWhileCheap(work, intervalMs) {
  const startMs = performance.now();
  if (!document.hidden) work();
  const restMs = Math.min((performance.now() - startMs) / BACKGROUND_SHARE, LONGEST_BACKGROUND_REST_MS);
  setTimeout(() => repeatWhileCheap(work, intervalMs), Math.max(intervalMs, restMs));
}

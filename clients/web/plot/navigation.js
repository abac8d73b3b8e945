/** @import { Stretch } from "../take/history.js" */
/** @import { Take } from "../take/take.js" */

import { clamp } from "../dom.js";
import { FRAMES_PER_S } from "../take/history.js";

const MIN_SPAN = 2 * FRAMES_PER_S;
const MAX_SPAN = 60 * FRAMES_PER_S;
const USUAL_SPAN = (innerWidth < 700 ? 5 : 10) * FRAMES_PER_S;
const LONGEST_FIT = 2 * USUAL_SPAN;
const ZOOM_STEP = 1.5;
// The playhead is kept this share of the view from its right edge.
const PLAYHEAD_MARGIN = 0.15;

/** Which stretch of the take is in view, and which is selected. */
export class Navigation {
  span = USUAL_SPAN;
  /** The share of the view that lies ahead of the present. */
  ahead = 0;
  /** Whether the user last moved by key, and so has no pointer to read values with. */
  isStepping = false;
  onSelect = () => {};
  /** Where the present is held, unless it follows the take. @type {number | undefined} */
  #heldAt;
  /** The user's own zoom, while a whole take is fitted in. @type {number | undefined} */
  #spanBeforeFit;
  #take;

  /** @param {() => Take} take */
  constructor(take) {
    this.#take = take;
  }

  get isPaused() {
    return this.#take().isLive && this.#heldAt !== undefined;
  }

  /** The index at the leading edge. */
  get now() {
    const take = this.#take();
    if (take.isLive) return this.#heldAt ?? take.timeline.now;
    const earliest = take.whole.first + this.span * (1 - this.ahead);
    return clamp(this.#heldAt ?? Infinity, earliest, Math.max(earliest, take.whole.last));
  }

  get last() {
    return this.now + this.ahead * this.span;
  }

  /** Follow a live take. Of one that has ended, show what lies after the playhead, as far as that can be read. */
  reset() {
    const take = this.#take();
    this.span = this.#spanBeforeFit ?? this.span;
    this.#spanBeforeFit = undefined;
    this.resume();
    if (take.isLive || take.whole.last <= take.playhead) return;
    const length = take.whole.last - take.playhead;
    if (take.name || (length > this.span && length < LONGEST_FIT)) {
      this.#spanBeforeFit = this.span;
      this.span = clamp(length, MIN_SPAN, LONGEST_FIT);
    }
    if (take.name) this.scrollTo(take.playhead + this.span);
  }

  resume() {
    this.#heldAt = undefined;
    this.isStepping = false;
    this.#take().setPaused(false);
  }

  togglePause() {
    if (this.isPaused) this.resume();
    else this.scrollTo(this.now);
  }

  /** @param {number} index for the leading edge */
  scrollTo(index) {
    const take = this.#take();
    const latest = take.isLive ? Math.max(0, take.timeline.now) : Infinity;
    this.#heldAt = clamp(index, take.whole.first, latest);
    take.setPaused(take.isLive);
  }

  /** Scroll as little as brings an index into view. @param {number} index */
  reveal(index) {
    const margin = PLAYHEAD_MARGIN * this.span;
    if (index > this.now - margin) this.scrollTo(index + margin);
    else if (index < this.last - this.span) this.scrollTo(index + this.span - margin);
  }

  /** @param {number} steps positive to see more */
  zoom(steps) {
    const take = this.#take();
    const { now, span } = this;
    this.span = clamp(span * ZOOM_STEP ** steps, MIN_SPAN, MAX_SPAN);
    this.#spanBeforeFit = undefined;
    if (take.isLive) return;
    // The playhead keeps its place on the screen.
    const anchor = clamp(take.playhead, now - span, now);
    this.scrollTo(anchor + ((now - anchor) * this.span) / span);
  }

  /** @param {number[] | undefined} ends in either order */
  select(ends) {
    const take = this.#take();
    const [first, last] = (ends ?? [])
      .map((end) => clamp(Math.round(end), take.whole.first, take.whole.last))
      .sort((a, b) => a - b);
    if (!take.selection && !(first < last)) return;
    take.selection = first < last ? { first, last } : undefined;
    if (take.isLive && take.selection) this.scrollTo(this.now);
    this.onSelect();
  }

  /** @param {keyof Stretch} end @param {number} index */
  selectEnd(end, index) {
    this.select(Object.values({ ...this.#take().chosen, [end]: index }));
  }
}

/** @import { Plot } from "./plot.js" */
/** @import { Timeline } from "./timeline.js" */

import { clamp, element, setText } from "./dom.js";
import { timeText } from "./format.js";
import { FRAMES_PER_S } from "./history.js";

const MIN_SPAN = 2 * FRAMES_PER_S;
const MAX_SPAN = 60 * FRAMES_PER_S;
const ZOOM_STEP = 1.5;
const DRAG_START_PIXELS = 5;

/** Which stretch of time is in view: pause, scroll and zoom, by button, key, wheel and drag. */
export class Navigation {
  span = (innerWidth < 700 ? 5 : 10) * FRAMES_PER_S;
  /** Where the pointer is on the plot. @type {{x: number, y: number} | undefined} */
  pointer;
  /** The index at the right edge, while paused. @type {number | undefined} */
  pausedAt;
  #scrub = element("scrub", HTMLInputElement);
  #timeline;

  /** @param {Plot} plot @param {() => Timeline} timeline */
  constructor(plot, timeline) {
    this.#timeline = timeline;
    element("pause").onclick = () => this.#toggle();
    element("zoom-in").onclick = () => this.#zoom(1 / ZOOM_STEP);
    element("zoom-out").onclick = () => this.#zoom(ZOOM_STEP);
    this.#scrub.oninput = () => this.#scrollTo(this.#scrub.valueAsNumber * FRAMES_PER_S);
    addEventListener("keydown", (event) => this.#press(event));
    this.#watchPointer(plot);
  }

  /** The index at the right edge. */
  get last() {
    return this.pausedAt ?? this.#timeline().now;
  }

  resume() {
    this.pausedAt = undefined;
  }

  showControls() {
    const { history, now } = this.#timeline();
    const paused = this.pausedAt !== undefined;
    setText("pause", paused ? "Resume" : "Pause");
    element("pause").classList.toggle("paused", paused);
    this.#scrub.min = String(Math.floor(history.first / FRAMES_PER_S));
    this.#scrub.max = String(Math.max(1, Math.ceil(now / FRAMES_PER_S)));
    this.#scrub.value = paused ? String(this.last / FRAMES_PER_S) : this.#scrub.max;
    this.#scrub.ariaValueText = paused ? timeText(this.last / FRAMES_PER_S) : "Now";
  }

  #toggle() {
    if (this.pausedAt === undefined) this.#scrollTo(this.last);
    else this.resume();
  }

  /** @param {number} index */
  #scrollTo(index) {
    const { history, now } = this.#timeline();
    this.pausedAt = clamp(index, history.first, Math.max(0, now));
  }

  /** @param {number} factor */
  #zoom(factor) {
    this.span = clamp(this.span * factor, MIN_SPAN, MAX_SPAN);
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const owners = event.key === " " ? "input, select, audio, button" : "input, select, audio";
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.target instanceof Element && event.target.matches(owners)) return;
    const step = event.shiftKey ? 1 : this.span / 10;
    if (event.key === " ") this.#toggle();
    else if (event.key === "ArrowLeft") this.#scrollTo(this.last - step);
    else if (event.key === "ArrowRight") this.#scrollTo(this.last + step);
    else if (event.key === "+" || event.key === "=") this.#zoom(1 / ZOOM_STEP);
    else if (event.key === "-") this.#zoom(ZOOM_STEP);
    else return;
    event.preventDefault();
  }

  /** @param {Plot} plot */
  #watchPointer(plot) {
    const { canvas } = plot;
    /** @type {{x: number, last: number, moving: boolean} | undefined} */
    let drag;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      drag = { x: event.offsetX, last: this.last, moving: false };
      this.pointer = { x: event.offsetX, y: event.offsetY };
    };
    canvas.onpointermove = ({ offsetX: x, offsetY: y }) => {
      this.pointer = { x, y };
      if (!drag) return;
      drag.moving ||= Math.abs(x - drag.x) > DRAG_START_PIXELS;
      if (drag.moving) this.#scrollTo(drag.last - (x - drag.x) / plot.pixelsPerFrame);
    };
    canvas.onlostpointercapture = () => {
      drag = undefined;
    };
    canvas.onpointerleave = () => {
      this.pointer = undefined;
    };
    /** @param {WheelEvent} event */
    const turn = (event) => {
      const sideways = event.shiftKey ? event.deltaX + event.deltaY : event.deltaX;
      if (event.ctrlKey) this.#zoom(ZOOM_STEP ** clamp(event.deltaY / 50, -1, 1));
      else if (event.shiftKey || Math.abs(sideways) > Math.abs(event.deltaY)) {
        this.#scrollTo(this.last + sideways / plot.pixelsPerFrame);
      } else return;
      event.preventDefault();
    };
    canvas.addEventListener("wheel", turn, { passive: false });
  }
}

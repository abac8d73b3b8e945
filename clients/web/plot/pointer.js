/** @import { Navigation } from "./navigation.js" */
/** @import { Plot } from "./plot.js" */

import { clamp, element } from "../dom.js";

const DRAG_START_PIXELS = 5;
// A longer touch is for reading values.
const LONGEST_CLICK_MS = 500;
const WHEEL_PIXELS_PER_STEP = 50;

/** Hovering, clicking, dragging and the wheel on the plot. */
export class Pointer {
  /** @type {{x: number, y: number} | undefined} */
  position;
  /** The ends of a selection that is being dragged out. @type {number[] | undefined} */
  selecting;
  /** @type {{x: number, now: number, index: number, startMs: number, selects: boolean, isMoving: boolean} | undefined} */
  #drag;

  /** @param {Plot} plot @param {Navigation} navigation @param {(index: number) => void} onClick */
  constructor(plot, navigation, onClick) {
    const { canvas } = plot;
    const selectButton = element("select");
    selectButton.onclick = () => {
      selectButton.ariaPressed = String(selectButton.ariaPressed !== "true");
    };
    canvas.onpointerdown = ({ pointerId, button, offsetX: x, offsetY: y, shiftKey, timeStamp: startMs }) => {
      if (button !== 0) return;
      canvas.setPointerCapture(pointerId);
      const selects = shiftKey || selectButton.ariaPressed === "true";
      this.#drag = { x, now: navigation.now, index: plot.indexAt(x), startMs, selects, isMoving: false };
      this.position = { x, y };
      navigation.isStepping = false;
    };
    canvas.onpointermove = ({ offsetX: x, offsetY: y }) => {
      const drag = this.#drag;
      this.position = { x, y };
      if (!drag) return;
      drag.isMoving ||= Math.abs(x - drag.x) > DRAG_START_PIXELS;
      if (!drag.isMoving) return;
      navigation.scrollTo(drag.selects ? drag.now : drag.now - (x - drag.x) / plot.pixelsPerFrame);
      if (drag.selects) this.selecting = [drag.index, plot.indexAt(x)];
    };
    canvas.onpointerup = ({ timeStamp, pointerType }) => {
      const drag = this.#drag;
      if (this.selecting) navigation.select(this.selecting);
      else if (
        drag &&
        !drag.isMoving &&
        (pointerType === "mouse" || timeStamp - drag.startMs < LONGEST_CLICK_MS)
      ) {
        onClick(drag.index);
      }
    };
    canvas.onlostpointercapture = () => {
      this.#drag = this.selecting = undefined;
    };
    canvas.onpointerleave = () => {
      this.position = undefined;
    };
    /** @param {WheelEvent} event */
    const turn = (event) => {
      const sideways = event.shiftKey ? event.deltaX + event.deltaY : event.deltaX;
      if (event.ctrlKey) navigation.zoom(clamp(event.deltaY / WHEEL_PIXELS_PER_STEP, -1, 1));
      else if (event.shiftKey || Math.abs(sideways) > Math.abs(event.deltaY)) {
        navigation.scrollTo(navigation.now + sideways / plot.pixelsPerFrame);
      } else return;
      event.preventDefault();
    };
    canvas.addEventListener("wheel", turn, { passive: false });
  }
}

/** @import { Navigation } from "../plot/navigation.js" */
/** @import { Transport } from "./transport.js" */

const TYPED_IN = "input:not([type=radio], [type=checkbox], [type=range]), select";
const STEERED_BY_ARROWS = "input, select";
const PRESSED_BY_SPACE = "button, summary, input[type=radio], input[type=checkbox]";

/** @param {Navigation} navigation @param {Transport} transport */
export function bindKeys(navigation, transport) {
  // Space presses a control only if the keyboard reached it. A button that was clicked keeps the focus, unseen.
  let cameByPointer = false;
  addEventListener("pointerdown", () => {
    cameByPointer = true;
  });

  /** @param {number} direction @param {boolean} isFine */
  const step = (direction, isFine) => {
    transport.moveTo(transport.position + direction * (isFine ? 1 : navigation.span / 10));
    navigation.isStepping = true;
  };
  /** @type {Record<string, (event: KeyboardEvent) => void>} */
  const actions = {
    " ": ({ repeat }) => repeat || transport.toggle(),
    ArrowLeft: ({ shiftKey }) => step(-1, shiftKey),
    ArrowRight: ({ shiftKey }) => step(1, shiftKey),
    "+": () => navigation.zoom(-1),
    "=": () => navigation.zoom(-1),
    "-": () => navigation.zoom(1),
    "[": () => navigation.selectEnd("first", transport.position),
    "]": () => navigation.selectEnd("last", transport.position),
  };
  /** @param {KeyboardEvent} event */
  const isOurs = ({ key, target, ctrlKey, metaKey, altKey }) => {
    if (!Object.hasOwn(actions, key) || ctrlKey || metaKey || altKey) return false;
    if (!(target instanceof Element)) return true;
    if (key === " " && target.matches(PRESSED_BY_SPACE)) return cameByPointer;
    return !target.matches(key.startsWith("Arrow") ? STEERED_BY_ARROWS : TYPED_IN);
  };
  addEventListener("keydown", (event) => {
    if (event.key === "Tab") cameByPointer = false;
    if (event.key === "Escape" && !document.querySelector(":popover-open")) navigation.select(undefined);
    if (!isOurs(event)) return;
    event.preventDefault();
    actions[event.key](event);
  });
  // Some browsers press a button when Space comes up.
  addEventListener("keyup", (event) => isOurs(event) && event.preventDefault());
}

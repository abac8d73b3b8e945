/** @import { Moment } from "./voices.js" */

import { clamp, create, element, setVoice } from "./dom.js";
import { centsText, levelText, noteText, timeText } from "./format.js";
import { FRAMES_PER_S } from "./history.js";
import { settings } from "./settings.js";

const OFFSET = 14;

/** Show a moment's values beside a point of the plot. @param {Moment | undefined} moment @param {{x: number, y: number}} [at] */
export function showTooltip(moment, at) {
  const tooltip = element("tooltip");
  tooltip.hidden = !moment;
  if (!moment || !at) return;
  const { a4Hz } = settings;
  tooltip.replaceChildren(
    create("p", `${timeText(moment.index / FRAMES_PER_S, 2)}   ${levelText(moment.levelDb)}`),
  );
  moment.voices.forEach((pitch, voice) => {
    if (!pitch) return;
    const { hz, confidence } = pitch;
    const line = create(
      "p",
      ` ${centsText(hz, a4Hz)}¢   ${hz.toFixed(1)} Hz   ${Math.round(100 * confidence)}% sure`,
    );
    line.prepend(create("b", noteText(hz, a4Hz)));
    setVoice(line, voice);
    tooltip.append(line);
  });
  const room = element("viewport");
  const left = at.x - OFFSET - tooltip.offsetWidth;
  tooltip.style.left = `${clamp(left < 0 ? at.x + OFFSET : left, 0, room.clientWidth - tooltip.offsetWidth)}px`;
  tooltip.style.top = `${clamp(at.y - OFFSET - tooltip.offsetHeight, 0, room.clientHeight - tooltip.offsetHeight)}px`;
}

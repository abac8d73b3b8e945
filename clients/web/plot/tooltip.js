/** @import { Moment } from "../take/history.js" */
/** @import { Timeline } from "../take/timeline.js" */

import { clamp, create, element, setVoice } from "../dom.js";
import { centsText, levelText, noteText, timeText, toMidi, vibratoText } from "../format.js";
import { FRAMES_PER_S } from "../take/history.js";

const OFFSET = 14;
// Confidence says whether there is such a pitch, not how exact it is, so it is not shown as a number.
const DOUBTFUL_CONFIDENCE = 0.5;

/** Show a moment's values beside a point of the plot. @param {Timeline} timeline @param {Moment | undefined} moment @param {{x: number, y: number}} [at] */
export function showTooltip(timeline, moment, at) {
  const tooltip = element("tooltip");
  tooltip.hidden = !moment;
  if (!moment || !at) return;
  tooltip.replaceChildren(
    create("p", `${timeText(moment.index / FRAMES_PER_S, 2)}   ${levelText(moment.levelDb)}`),
  );
  moment.voices.forEach((pitch, voice) => {
    if (!pitch) return;
    const midi = toMidi(pitch.hz);
    const doubt = pitch.confidence < DOUBTFUL_CONFIDENCE ? "   doubtful" : "";
    const line = create("p", ` ${centsText(midi)}¢   ${pitch.hz.toFixed(1)} Hz${doubt}`);
    line.prepend(create("b", noteText(midi)));
    setVoice(line, voice);
    tooltip.append(line);
    const note = timeline.notes.at(moment.index, voice);
    if (!note) return;
    const vibrato = note.vibrato ? `, vibrato ${vibratoText(note.vibrato)}` : "";
    tooltip.append(
      create("p", `Centre ${noteText(toMidi(note.hz))} ${centsText(toMidi(note.hz))}¢${vibrato}`),
    );
  });
  const room = element("viewport");
  const left = at.x - OFFSET - tooltip.offsetWidth;
  tooltip.style.left = `${clamp(left < 0 ? at.x + OFFSET : left, 0, room.clientWidth - tooltip.offsetWidth)}px`;
  tooltip.style.top = `${clamp(at.y - OFFSET - tooltip.offsetHeight, 0, room.clientHeight - tooltip.offsetHeight)}px`;
}

/** @import { Figures } from "../take/figures.js" */
/** @import { Moment } from "../take/history.js" */
/** @import { Take } from "../take/take.js" */

import { element, setText } from "../dom.js";
import { noteText, toMidi } from "../format.js";
import { summarise } from "../take/figures.js";

// A voice that has less than this share of the other's frames is taken for its echoes.
const LEAST_SHARE = 0.03;

/** Each row's figure, and the remark under it. @type {Record<string, (figures: Figures) => string[]>} */
const ROWS = {
  mean: ({ meanHz }) => [`${meanHz.toFixed(1)} Hz`, noteText(toMidi(meanHz))],
  median: ({ medianHz }) => [`${medianHz.toFixed(1)} Hz`, noteText(toMidi(medianHz))],
  sd: ({ sdSemitones }) => [sdSemitones.toFixed(2), "semitones"],
  range: ({ lowHz, highHz }) => [
    `${lowHz.toFixed(1)}–${highHz.toFixed(1)}`,
    [lowHz, highHz].map((hz) => noteText(toMidi(hz))).join("–"),
  ],
  voiced: ({ voicedS }) => [`${voicedS.toFixed(2)} s`, ""],
};

/** A column for each voice. Returns the voices that have figures. @param {Take} take @param {Moment[]} moments those that count */
export function showFigures(take, moments) {
  const pitchesHz = [0, 1].map((voice) => moments.flatMap(({ voices }) => voices[voice]?.hz ?? []));
  const voices = [0, 1].filter(
    (voice) => pitchesHz[voice].length > LEAST_SHARE * pitchesHz[1 - voice].length,
  );
  element("figures").dataset.voices = voices.map((voice) => voice + 1).join(" ") || "1";
  for (const voice of [0, 1]) {
    const figures = voices.includes(voice) ? summarise(pitchesHz[voice]) : undefined;
    for (const [name, describe] of Object.entries(ROWS)) {
      const [figure, remark] = figures ? describe(figures) : ["–", ""];
      setText(`${name}-${voice + 1}`, figure);
      setText(`${name}-remark-${voice + 1}`, remark);
    }
  }
  element("reset").hidden = take.name !== undefined;
  setText("figures-brief", take.selection ? "Selection" : "");
  return voices;
}

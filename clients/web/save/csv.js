/** @import { Moment } from "../take/history.js" */

import { nearestNote } from "../rtpitch.js";
import { settings } from "../settings.js";
import { FRAMES_PER_S } from "../take/history.js";

const VOICE_COLUMNS = ["hz", "note", "cents", "confidence", "track"];
const COMMAND_HEADER = "time,hz,confidence,track,hz2,confidence2,track2,level_db,voice,voice2";

/** A group of columns for each voice. @param {Moment[]} moments */
export function csvByVoice(moments) {
  const header = [
    "time",
    "level_db",
    ...[1, 2].flatMap((voice) => VOICE_COLUMNS.map((name) => `${name}_${voice}`)),
  ];
  return table(header.join(","), moments, ({ levelDb, voices }) => [
    levelDb,
    ...voices.flatMap((pitch) => {
      if (!pitch) return VOICE_COLUMNS.map(() => "");
      const { name, cents } = nearestNote(pitch.hz, settings.a4Hz);
      return [pitch.hz, name, cents.toFixed(1), pitch.confidence, pitch.track];
    }),
  ]);
}

/** What `rtpitch track --talkers --format csv` writes. @param {Moment[]} moments */
export function commandCsv(moments) {
  /** @param {number} value */
  const decimal = (value) => (Number.isInteger(value) ? value.toFixed(1) : value);
  return table(COMMAND_HEADER, moments, ({ levelDb, voices, surest }) => {
    const order = [surest, 1 - surest];
    const pitches = order.flatMap((voice) => {
      const pitch = voices[voice];
      return pitch ? [decimal(pitch.hz), decimal(pitch.confidence), pitch.track] : ["", "", ""];
    });
    return [...pitches, decimal(levelDb), ...order.map((voice) => (voices[voice] ? voice + 1 : ""))];
  });
}

/** @param {string} header @param {Moment[]} moments @param {(moment: Moment) => unknown[]} cells those after the time */
function table(header, moments, cells) {
  const rows = moments.map((moment) =>
    [(moment.index / FRAMES_PER_S).toFixed(2), ...cells(moment)].join(","),
  );
  return new Blob([[header, ...rows, ""].join("\n")], { type: "text/csv" });
}

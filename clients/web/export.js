/** @import { History } from "./history.js" */

import { FRAMES_PER_S } from "./history.js";
import { nearestNote } from "./rtpitch.js";
import { settings } from "./settings.js";

const PITCH_COLUMNS = ["hz", "note", "cents", "confidence", "track"];
const DOWNLOAD_GRACE_MS = 60_000;

/** Save every frame held, with a group of columns for each voice. @param {History} history */
export function exportCsv(history) {
  const header = [
    "time",
    "level_db",
    ...[1, 2].flatMap((voice) => PITCH_COLUMNS.map((name) => `${name}_${voice}`)),
  ];
  const rows = history.between(history.first, history.last).map(({ index, levelDb, voices }) => {
    const pitches = voices.flatMap((pitch) => {
      if (!pitch) return PITCH_COLUMNS.map(() => "");
      const { name, cents } = nearestNote(pitch.hz, settings.a4Hz);
      return [pitch.hz, name, cents.toFixed(1), pitch.confidence, pitch.track];
    });
    return [(index / FRAMES_PER_S).toFixed(2), levelDb, ...pitches];
  });
  download(
    new Blob(
      [header, ...rows].map((row) => `${row.join(",")}\n`),
      { type: "text/csv" },
    ),
    "csv",
  );
}

/** @param {HTMLCanvasElement} canvas */
export function exportPng(canvas) {
  canvas.toBlob((image) => image && download(image, "png"));
}

/** @param {Blob} content @param {string} extension */
function download(content, extension) {
  const stamp = new Date().toISOString().slice(0, 19).replaceAll(":", "-");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(content);
  link.download = `rtpitch-${stamp}.${extension}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_GRACE_MS);
}

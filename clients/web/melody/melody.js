/**
 * A note to sing. A melody's times are seconds from its first note; an attempt's are indexes of the take.
 * @typedef {{start: number, end: number, midi: number, lyric?: string}} MelodyNote
 */

/** One line of notes, in order and without overlaps. @typedef {{name: string, notes: MelodyNote[]}} Part */

/** A piece, with the part that is most likely its tune first. @typedef {{title: string, parts: Part[]}} Melody */

import { BadFile } from "../errors.js";

// An attempt has to fit in the take.
const LONGEST_MINUTES = 15;
// Notes that start as close as this are a chord, and a shorter one cannot be sung.
const SHORTEST_S = 0.03;

/** Reduce notes to their top line, starting at time 0. @param {string} name @param {MelodyNote[]} notes @returns {Part} */
export function toPart(name, notes) {
  /** @type {MelodyNote[]} */
  const line = [];
  for (const note of notes.toSorted((a, b) => a.start - b.start)) {
    if (note.end - note.start < SHORTEST_S) continue;
    const before = line.at(-1);
    if (before && note.start - before.start < SHORTEST_S) {
      if (note.midi > before.midi) line[line.length - 1] = { ...note };
    } else if (!before || !liesUnder(note, before)) {
      if (before) before.end = Math.min(before.end, note.start);
      line.push({ ...note });
    }
  }
  if (line.some(({ midi }) => midi < 0 || midi > 127))
    throw new BadFile("A note lies far outside all music.");
  const origin = line[0]?.start;
  const shifted = line.map((note) => ({ ...note, start: note.start - origin, end: note.end - origin }));
  if (shifted.some(({ end }) => end > 60 * LONGEST_MINUTES)) {
    throw new BadFile(`The melody lasts longer than ${LONGEST_MINUTES} minutes.`);
  }
  return { name, notes: shifted };
}

/** Whether a note accompanies one that is held above it. @param {MelodyNote} note @param {MelodyNote} held */
function liesUnder(note, held) {
  return note.midi < held.midi && held.end > (note.start + note.end) / 2;
}

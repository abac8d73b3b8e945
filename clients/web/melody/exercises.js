/** @import { Melody } from "./melody.js" */

const KEYNOTE = 60;
const NOTE_S = 0.8;

/** The way up, in semitones from the keynote. */
const ASCENTS = {
  "Five notes": [0, 2, 4, 5, 7],
  "Major scale": [0, 2, 4, 5, 7, 9, 11, 12],
  "Minor scale": [0, 2, 3, 5, 7, 8, 10, 12],
  "Major arpeggio": [0, 4, 7, 12],
  "Minor arpeggio": [0, 3, 7, 12],
};

/** Each goes up from middle C and down again, and holds its last note. @type {Melody[]} */
export const EXERCISES = Object.entries(ASCENTS).map(([title, ascent]) => {
  const notes = [...ascent, ...ascent.toReversed().slice(1)].map((step, at) => ({
    start: at * NOTE_S,
    end: (at + 1) * NOTE_S,
    midi: KEYNOTE + step,
  }));
  notes[notes.length - 1].end += NOTE_S;
  return { title, parts: [{ name: title, notes }] };
});

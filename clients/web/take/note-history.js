/**
 * One of the server's notes, on the take's time axis.
 * @typedef {object} SungNote
 * @property {number} voice 0 or 1
 * @property {number} start the index of its first frame
 * @property {number} end the index after its last
 * @property {number} hz its centre
 * @property {number} levelDb
 * @property {{rateHz: number, cents: number} | undefined} vibrato
 * @property {{start: number, hz: number}[]} course its running centre, from each index on
 */

import { CAPACITY } from "./history.js";

// The server tells of a sounding note every 50 ms, so its end trails the frames.
const UPDATE_LAG_FRAMES = 20;
// The running centre describes what was sung a little earlier, and needs two cycles of a vibrato to settle.
const CENTRE_LAG_FRAMES = 15;
const SETTLING_FRAMES = 50;

/** Each voice's notes, in order, for as long a time as the history holds. */
export class NoteHistory {
  /** @type {SungNote[][]} */
  #voices = [[], []];
  /** By the server's id. @type {Map<number, SungNote>} */
  #sounding = new Map();

  /** Add a note, or bring it up to date. @param {number} id @param {Omit<SungNote, "course">} figures */
  put(id, figures) {
    const note = { ...figures, course: this.#sounding.get(id)?.course ?? [] };
    if (note.end > (note.course.at(-1)?.start ?? -1)) note.course.push({ start: note.end, hz: note.hz });
    if (note.course.length > CAPACITY) note.course.shift();
    this.remove(id);
    this.#sounding.set(id, note);
    const notes = this.#voices[note.voice];
    notes.splice(startedBy(notes, note.start), 0, note);
    while (notes[0].end < note.end - CAPACITY) notes.shift();
  }

  /** @param {number} id of a note that is sounding */
  remove(id) {
    const note = this.#sounding.get(id);
    if (!note) return;
    const notes = this.#voices[note.voice];
    notes.splice(notes.lastIndexOf(note), 1);
    this.#sounding.delete(id);
  }

  /** The note's figures are final. They describe all of it, and not its end. @param {number} id */
  close(id) {
    const note = this.#sounding.get(id);
    if (note?.course.at(-1)?.hz === note?.hz) note?.course.pop();
    this.#sounding.delete(id);
  }

  /** A new stream will give the notes from this index on, with new ids. @param {number} index */
  restart(index) {
    this.#sounding.clear();
    for (const notes of this.#voices) notes.length = startedBy(notes, index - 1);
  }

  /** The note that a voice holds at a frame. @param {number} index @param {number} voice */
  at(index, voice) {
    const notes = this.#voices[voice];
    const note = notes[startedBy(notes, index) - 1];
    if (!note || index >= note.end + UPDATE_LAG_FRAMES) return undefined;
    return index < note.end || [...this.#sounding.values()].includes(note) ? note : undefined;
  }

  /** The notes that sound at some time from `first` to `last`. @param {number} first @param {number} last */
  between(first, last) {
    return this.#voices.flatMap((notes) =>
      notes
        .slice(Math.max(0, startedBy(notes, first) - 1), startedBy(notes, last))
        .filter(({ end }) => end > first),
    );
  }
}

/** A long note may drift or be corrected, so each frame has the centre of its own time. @param {SungNote} note @param {number} index */
export function centreAt({ start, end, hz, course }, index) {
  if (end - start <= SETTLING_FRAMES) return hz;
  const known = Math.max(index + CENTRE_LAG_FRAMES, start + SETTLING_FRAMES);
  return course[startedBy(course, known) - 1]?.hz ?? hz;
}

/** How many of the notes, which are in order, start at or before an index. @param {{start: number}[]} notes @param {number} index */
export function startedBy(notes, index) {
  let [low, high] = [0, notes.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (notes[middle].start <= index) low = middle + 1;
    else high = middle;
  }
  return low;
}

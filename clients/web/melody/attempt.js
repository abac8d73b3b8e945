/** @import { Timeline } from "../take/timeline.js" */
/** @import { MelodyNote } from "./melody.js" */

/** A note of the melody, with how it was sung once it has passed: `cents` is missing if it was not. */
/** @typedef {MelodyNote & {verdict?: {isHit: boolean, cents?: number}}} ScoredNote */

import { toMidi } from "../format.js";
import { settings } from "../settings.js";
import { FRAMES_PER_S } from "../take/history.js";
import { startedBy } from "../take/note-history.js";

// The start of a note is not judged: that is where its consonant and its scoop are.
const LONGEST_GRACE_FRAMES = 12;
const LARGEST_GRACE_SHARE = 0.25;
const LEAST_HELD_SHARE = 0.5;

/** A melody laid on a take's time axis, and its score. */
export class Attempt {
  /** @param {MelodyNote[]} notes in seconds @param {number} origin the index at which the first is due */
  constructor(notes, origin) {
    /** @type {ScoredNote[]} */
    this.notes = notes.map((note) => ({
      ...note,
      start: Math.round(origin + note.start * FRAMES_PER_S),
      end: Math.round(origin + note.end * FRAMES_PER_S),
    }));
  }

  get end() {
    return this.notes.at(-1)?.end ?? 0;
  }

  /** @param {number} index */
  noteAt(index) {
    const note = this.notes[startedBy(this.notes, index) - 1];
    return note?.end > index ? note : undefined;
  }

  /** Drop what the singer had no time to finish. @param {number} index */
  cut(index) {
    this.notes = this.notes.filter(({ end }) => end <= index);
  }

  /** Judge the notes that have passed, by the settings in force. @param {Timeline} timeline */
  score(timeline) {
    const { first, last } = timeline.history;
    for (const note of this.notes) {
      if (note.start >= first && note.end <= last + 1) note.verdict = judge(note, timeline);
    }
    const verdicts = this.notes.flatMap(({ verdict }) => verdict ?? []);
    return { judged: verdicts.length, hits: verdicts.filter(({ isHit }) => isHit).length };
  }
}

/** How far a pitch lies above a note of the melody. @param {number} hz @param {number} midi */
export function centsFromNote(hz, midi) {
  const semitones = toMidi(hz) - midi;
  return 100 * (settings.anyOctave ? semitones - 12 * Math.round(semitones / 12) : semitones);
}

/** @param {MelodyNote} note @param {Timeline} timeline */
function judge({ start, end, midi }, timeline) {
  const first = start + Math.floor(Math.min(LONGEST_GRACE_FRAMES, LARGEST_GRACE_SHARE * (end - start)));
  const errors = timeline.history.between(first, end - 1).flatMap((moment) => {
    const hz = timeline.centreHz(moment, moment.lead) ?? timeline.centreHz(moment, 1 - moment.lead);
    return hz ? centsFromNote(hz, midi) : [];
  });
  const enough = LEAST_HELD_SHARE * (end - first);
  const close = errors.filter((cents) => Math.abs(cents) <= settings.melodyToleranceCents);
  const isHit = close.length >= enough;
  const sung = (isHit ? close : errors).sort((a, b) => a - b);
  return { isHit, cents: sung.length >= enough ? sung[sung.length >> 1] : undefined };
}

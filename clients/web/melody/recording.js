/** @import { Tape } from "../take/tape.js" */
/** @import { Melody, Part } from "./melody.js" */

import { BadFile } from "../errors.js";
import { toMidi } from "../format.js";
import { trackOptions } from "../server.js";
import { Feed } from "../sources/feed.js";
import { Session } from "../sources/session.js";
import { FRAMES_PER_S } from "../take/history.js";
import { Take } from "../take/take.js";
import { toPart } from "./melody.js";

// Shorter notes are mostly slides and consonants.
const SHORTEST_FRAMES = 10;
// If a voice sings for less than this share of the time that anything sounds, an instrument has the tune.
const LEAST_SUNG_SHARE = 0.25;

/** The server's notes of a recording, at the pitches that were sung or played. @param {Tape} tape @param {string} title @returns {Promise<Melody>} */
export async function trackMelody(tape, title) {
  const [voice, any] = await Promise.all([
    trackPart(tape, "voice", "Voice"),
    trackPart(tape, "any", "Any sound"),
  ]);
  const ranked = soundingS(voice) >= LEAST_SUNG_SHARE * soundingS(any) ? [voice, any] : [any, voice];
  const parts = ranked.filter(({ notes }) => notes.length > 0);
  if (parts.length === 0) throw new BadFile("No notes can be heard in it.");
  return { title, parts };
}

/** @param {Tape} tape @param {string} focus @param {string} name */
async function trackPart(tape, focus, name) {
  const session = new Session(new Take(tape));
  const options = () => ({ ...trackOptions(focus), voices: 1, masks: false, talkers: false });
  await new Feed(session, tape, 0, options).done;
  if (session.error) throw new BadFile(`The server would not track it. ${session.error.message}`);
  const notes = session.take.timeline.notes
    .between(0, Infinity)
    .filter(({ start, end }) => end - start >= SHORTEST_FRAMES)
    .map(({ start, end, hz }) => ({
      start: start / FRAMES_PER_S,
      end: end / FRAMES_PER_S,
      midi: toMidi(hz),
    }));
  return toPart(name, notes);
}

/** @param {Part} part */
function soundingS({ notes }) {
  return notes.reduce((total, { start, end }) => total + end - start, 0);
}

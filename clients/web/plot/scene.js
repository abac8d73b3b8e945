// Gathers what the plot shows.

/** @import { ScoredNote } from "../melody/attempt.js" */
/** @import { Moment } from "../take/history.js" */
/** @import { SungNote } from "../take/note-history.js" */
/** @import { Take } from "../take/take.js" */

/**
 * @typedef {object} Scene
 * @property {number} first the index at the left edge
 * @property {number} now the index at the leading edge of the traces
 * @property {number} last the index at the right edge, which lies beyond `now` while a melody comes
 * @property {number} low the MIDI note number at the bottom
 * @property {number} high
 * @property {number} head the index of the latest final frame
 * @property {Moment[]} moments the final frames in view
 * @property {Moment[]} interim
 * @property {({hz: number, centreHz: number} | undefined)[]} sounding each voice's newest pitch, unless it is stale or out of view
 * @property {SungNote[]} notes
 * @property {ScoredNote[]} melody
 * @property {number[]} target its edges as MIDI note numbers, if there is one
 * @property {number[] | undefined} selection its ends
 * @property {number | undefined} playhead
 * @property {number | undefined} cursor the index under the pointer
 * @property {boolean} showsMasks
 */

import { settings } from "../settings.js";

/** What a take has between two indexes. @param {Take} take @param {number} first @param {number} now @param {boolean} isFollowed */
export function takeInView({ timeline, attempts, isLive, playhead }, first, now, isFollowed) {
  const moments = timeline.history.between(first - 1, now);
  const interim = isFollowed ? timeline.interim.filter(({ index }) => index <= now) : [];
  const newest = isFollowed && timeline.isFresh ? (interim.at(-1) ?? moments.at(-1)) : undefined;
  const sounding = (newest?.voices ?? []).map(
    (pitch, voice) =>
      pitch && newest && { hz: pitch.hz, centreHz: timeline.centreHz(newest, voice) ?? pitch.hz },
  );
  // Under a melody, its own bars say how each note was sung.
  const notes = (settings.showsNotes ? timeline.notes.between(first, now) : [])
    .filter(
      ({ start, end }) => !attempts.some((attempt) => attempt.notes[0]?.start < end && start < attempt.end),
    )
    .map((note) => ({ ...note, end: Math.min(note.end, now) }));
  return { moments, interim, sounding, notes, head: timeline.head, playhead: isLive ? undefined : playhead };
}

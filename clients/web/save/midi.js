/** @import { Stretch } from "../take/history.js" */
/** @import { SungNote } from "../take/note-history.js" */

import { clamp } from "../dom.js";
import { toMidi } from "../format.js";

const [NOTE_OFF, NOTE_ON, CONTROL, BEND] = [0x80, 0x90, 0xb0, 0xe0];
const END_OF_TRACK = [0xff, 0x2f, 0];
// At the default tempo, of two beats a second.
const TICKS_PER_BEAT = 500;
const TICKS_PER_FRAME = 10;
const BEND_SEMITONES = 2;
const NO_BEND = 0x2000;
// Registered parameter 0 is the range of the bend, in semitones and cents.
const BEND_RANGE = [
  [101, 0],
  [100, 0],
  [6, BEND_SEMITONES],
  [38, 0],
];
const SOFTEST_DB = -60;

/**
 * A Standard MIDI File with a track and a channel for each voice. Each note is bent to its centre.
 * @param {SungNote[]} notes in order within each voice @param {Stretch} stretch
 */
export function midiFile(notes, stretch) {
  const tracks = [0, 1]
    .map((voice) => notes.filter((note) => note.voice === voice))
    .filter((own) => own.length > 0)
    .map((own) => chunk("MTrk", events(own, stretch)));
  const header = chunk(
    "MThd",
    [1, tracks.length, TICKS_PER_BEAT].flatMap((value) => bigEndian(value, 2)),
  );
  return new Blob([header, ...tracks], { type: "audio/midi" });
}

/** @param {SungNote[]} notes one voice's @param {Stretch} stretch */
function events(notes, { first, last }) {
  const channel = notes[0].voice;
  const bytes = BEND_RANGE.flatMap((data) => [0, CONTROL | channel, ...data]);
  let written = first;
  /** @param {number} index @param {number} status @param {number[]} data */
  const write = (index, status, ...data) => {
    const frames = clamp(index, written, last + 1) - written;
    bytes.push(...quantity(frames * TICKS_PER_FRAME), status | channel, ...data);
    written += frames;
  };
  for (const { start, end, hz, levelDb } of notes) {
    const key = Math.round(toMidi(hz));
    const bend = Math.round(NO_BEND * (1 + (toMidi(hz) - key) / BEND_SEMITONES));
    write(start, BEND, bend & 0x7f, bend >> 7);
    write(start, NOTE_ON, key, clamp(Math.round(127 * (1 - levelDb / SOFTEST_DB)), 1, 127));
    write(end, NOTE_OFF, key, 0);
  }
  return [...bytes, 0, ...END_OF_TRACK];
}

/** @param {string} tag @param {number[]} content */
function chunk(tag, content) {
  return new Blob([tag, Uint8Array.from(bigEndian(content.length, 4)), Uint8Array.from(content)]);
}

/** @param {number} value @param {number} size */
function bigEndian(value, size) {
  return Array.from({ length: size }, (_, at) => (value >> (8 * (size - 1 - at))) & 0xff);
}

/** Seven bits a byte, with the top bit set in all but the last. @param {number} value */
function quantity(value) {
  const bytes = [value & 0x7f];
  for (let rest = value >> 7; rest > 0; rest >>= 7) bytes.unshift(0x80 | (rest & 0x7f));
  return bytes;
}

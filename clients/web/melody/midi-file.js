// Reads Standard MIDI Files, also as karaoke (.kar) and RIFF (.rmi) files.

/** @import { Melody, MelodyNote } from "./melody.js" */
/** @typedef {{tick: number, status: number, kind?: number, data: Uint8Array}} MidiEvent `kind` is a meta event's */

import { BadFile } from "../errors.js";
import { startedBy } from "../take/note-history.js";
import { toPart } from "./melody.js";
import { decodeText } from "./text.js";

const [NOTE_OFF, NOTE_ON, PROGRAM, PRESSURE, SYSTEM, META] = [0x80, 0x90, 0xc0, 0xd0, 0xf0, 0xff];
const [TEXT, TRACK_NAME, LYRIC, END_OF_TRACK, TEMPO] = [0x01, 0x03, 0x05, 0x2f, 0x51];
const DRUM_CHANNEL = 9;
const DEFAULT_BEAT_S = 0.5;
const RIFF_HEADER_BYTES = 20;
const TUNE_NAMES = /melod|vocal|voice|vox|lead|sing|gesang|chant|voz|sopran/i;
const LYRIC_SLACK_S = 0.05;

/** @param {Uint8Array} bytes the start of a file */
export function isMidiFile(bytes) {
  return [0, RIFF_HEADER_BYTES].some((at) => new Reader(bytes.subarray(at)).startsWith("MThd"));
}

/** Each channel of each track is a part. @param {Uint8Array} bytes @returns {Melody} */
export function readMidiFile(bytes) {
  const file = new Reader(bytes);
  if (!file.startsWith("MThd")) file.take(RIFF_HEADER_BYTES);
  const header = file.chunk();
  const [, trackCount, division] = [2, 2, 2].map((size) => header.number(size));
  /** @type {MidiEvent[][]} */
  const tracks = [];
  while (tracks.length < trackCount) {
    if (file.startsWith("MTrk")) tracks.push(readTrack(file.chunk()));
    else file.chunk();
  }
  const events = tracks.flat().sort((a, b) => a.tick - b.tick);
  const seconds = clock(events, division);
  const lyrics = readLyrics(events, seconds);
  const candidates = tracks.flatMap((track, at) => {
    const title = track.find(({ kind }) => kind === TRACK_NAME)?.data;
    const trackName = (title && decodeText(title).trim()) || `Track ${at + 1}`;
    return [...readNotes(track, seconds)].map(([channel, notes], _, channels) => {
      const part = toPart(
        channels.length > 1 ? `${trackName}, channel ${channel + 1}` : trackName,
        withLyrics(notes, lyrics),
      );
      // A tune is named as one, has words, has no chords, and is not a bass line.
      const count = part.notes.length;
      const shares = part.notes.map(({ lyric, midi }) => Number(Boolean(lyric)) + Number(midi >= 48));
      const likeness =
        2 * Number(TUNE_NAMES.test(trackName)) +
        count / notes.length +
        shares.reduce((a, b) => a + b, 0) / count;
      return { part, likeness };
    });
  });
  const parts = candidates
    .filter(({ part }) => part.notes.length > 0)
    .sort((a, b) => b.likeness - a.likeness)
    .map(({ part }) => part);
  if (parts.length === 0) throw new BadFile("The MIDI file has no notes to sing. Drums do not count.");
  return { title: "", parts };
}

/** @param {Reader} track */
function readTrack(track) {
  /** @type {MidiEvent[]} */
  const events = [];
  let [tick, running] = [0, 0];
  while (track.rest.length > 0 && events.at(-1)?.kind !== END_OF_TRACK) {
    tick += track.quantity();
    const status = track.rest[0] >= NOTE_OFF ? track.number(1) : running;
    if (!status) throw new BadFile("The MIDI file is damaged: a track has data that belongs to no message.");
    if (status >= SYSTEM) {
      const kind = status === META ? track.number(1) : undefined;
      events.push({ tick, status, kind, data: track.take(track.quantity()) });
    } else {
      running = status;
      events.push({ tick, status, data: track.take([PROGRAM, PRESSURE].includes(status & 0xf0) ? 1 : 2) });
    }
  }
  return events;
}

/** A function from ticks to seconds. @param {MidiEvent[]} events in order @param {number} division */
function clock(events, division) {
  // With its top bit set, the division gives negated frames a second, and ticks a frame.
  const ticksPerS = division >> 15 ? (256 - (division >> 8)) * (division & 0xff) : undefined;
  if (division === 0 || ticksPerS === 0)
    throw new BadFile("The MIDI file is damaged: its header gives no timing.");
  const tempos = [{ start: 0, startS: 0, tickS: ticksPerS ? 1 / ticksPerS : DEFAULT_BEAT_S / division }];
  /** @param {number} tick */
  const seconds = (tick) => {
    const { start, startS, tickS } = tempos[startedBy(tempos, tick) - 1];
    return startS + (tick - start) * tickS;
  };
  for (const { tick, kind, data } of ticksPerS ? [] : events) {
    if (kind !== TEMPO) continue;
    tempos.push({ start: tick, startS: seconds(tick), tickS: new Reader(data).number(3) / 1e6 / division });
  }
  return seconds;
}

/** Each channel's notes. @param {MidiEvent[]} track @param {(tick: number) => number} seconds */
function readNotes(track, seconds) {
  /** @type {Map<number, MelodyNote[]>} */
  const channels = new Map();
  /** By channel and key, oldest first: a repeated note may start before the last one is ended. @type {Map<string, MelodyNote[]>} */
  const held = new Map();
  const trackEnd = seconds(track.at(-1)?.tick ?? 0);
  for (const { tick, status, data } of track) {
    const [message, channel, [midi, velocity]] = [status & 0xf0, status & 0x0f, data];
    if (![NOTE_ON, NOTE_OFF].includes(message) || channel === DRUM_CHANNEL) continue;
    const key = `${channel} ${midi}`;
    if (message === NOTE_ON && velocity > 0) {
      const note = { start: seconds(tick), end: trackEnd, midi };
      if (!channels.get(channel)?.push(note)) channels.set(channel, [note]);
      if (!held.get(key)?.push(note)) held.set(key, [note]);
    } else {
      const note = held.get(key)?.shift();
      if (note) note.end = seconds(tick);
    }
  }
  return channels;
}

/** Karaoke files keep their words in text events, and mark what is not sung with "@". @param {MidiEvent[]} events @param {(tick: number) => number} seconds */
function readLyrics(events, seconds) {
  /** @param {number} wanted */
  const texts = (wanted) =>
    events.flatMap(({ tick, kind, data }) =>
      kind === wanted ? { start: seconds(tick), text: decodeText(data) } : [],
    );
  const isKaraoke = texts(TEXT).some(({ text }) => text.startsWith("@K"));
  return texts(isKaraoke ? TEXT : LYRIC).filter(({ text }) => !text.startsWith("@"));
}

/** @param {MelodyNote[]} notes @param {{start: number, text: string}[]} lyrics */
function withLyrics(notes, lyrics) {
  return notes.map((note) => {
    const lyric = lyrics[startedBy(lyrics, note.start + LYRIC_SLACK_S) - 1];
    if (!lyric || lyric.start < note.start - LYRIC_SLACK_S) return note;
    return { ...note, lyric: lyric.text.replace(/^[/\\]/, "").trim() };
  });
}

/** Takes bytes from the front of an array. */
class Reader {
  /** @param {Uint8Array} bytes */
  constructor(bytes) {
    this.rest = bytes;
  }

  /** @param {string} tag */
  startsWith(tag) {
    return String.fromCharCode(...this.rest.subarray(0, tag.length)) === tag;
  }

  /** @param {number} size */
  take(size) {
    if (size > this.rest.length) throw new BadFile("The MIDI file is cut short.");
    const taken = this.rest.subarray(0, size);
    this.rest = this.rest.subarray(size);
    return taken;
  }

  /** @param {number} size */
  number(size) {
    return this.take(size).reduce((value, byte) => 256 * value + byte, 0);
  }

  /** A number of seven bits a byte, in which the top bit says that more follow. */
  quantity() {
    const size = this.rest.subarray(0, 4).findIndex((byte) => byte < 0x80) + 1;
    if (size === 0 && this.rest.length >= 4)
      throw new BadFile("The MIDI file is damaged: a time or a length has no end.");
    return this.take(size || 4).reduce((value, byte) => 128 * value + (byte & 0x7f), 0);
  }

  /** The content of a chunk, whatever its tag. */
  chunk() {
    this.take(4);
    return new Reader(this.take(this.number(4)));
  }
}

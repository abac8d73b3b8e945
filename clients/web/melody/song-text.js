// Reads UltraStar song texts: https://github.com/UltraStar-Deluxe/format

/** @import { Melody, MelodyNote } from "./melody.js" */

import { BadFile } from "../errors.js";
import { toPart } from "./melody.js";
import { decodeText } from "./text.js";

const MIDDLE_C = 60;
const HEADER = /^#\s*([^:]*?)\s*:\s*(.*)$/;
// Freestyle and rap notes (F, R, G) have no pitch to sing.
const NOTE = /^([:*FRG])\s*(-?\d+)\s+(\d+)\s+(-?\d+)(?:\s+(.*))?$/i;
const PHRASE_END = /^-\s*(-?\d+)?(?:\s+(-?\d+))?$/;
const SINGER = /^P\s*(\d)$/i;
// Games ignore the octave, so some texts lie far from where anyone sings.
const SINGABLE = { low: 40, high: 84 };
const QUOTED_CHARACTERS = 40;

/** @param {Uint8Array} bytes the start of a file */
export function isSongText(bytes) {
  const text = decodeText(bytes);
  return /^\s*#\s*\w+\s*:/m.test(text) && !text.includes("\0");
}

/** @param {Uint8Array} bytes @returns {Melody} */
export function readSongText(bytes) {
  const isCentralEuropean = /^#ENCODING:\s*CP1250/im.test(decodeText(bytes));
  const lines = decodeText(bytes, isCentralEuropean ? "windows-1250" : undefined)
    .normalize()
    .split(/\r*\n|\r/)
    // Control-Z ends some files from DOS.
    .map((line) => line.replace("\x1a", "").trim());
  const headers = new Map(
    lines.flatMap((line) => {
      const [, key, value] = HEADER.exec(line) ?? [];
      return value ? [[key.toUpperCase(), value]] : [];
    }),
  );
  const beatS = beatSeconds(headers);
  const singers = readNotes(lines, headers.get("RELATIVE")?.toLowerCase() === "yes");
  const parts = [...singers]
    .map(([number, notes]) => {
      const name = headers.get(`P${number}`) ?? headers.get(`DUETSINGERP${number}`) ?? `Singer ${number}`;
      const shift = octaveShift(notes);
      const timed = notes.map(({ start, end, midi, lyric }) => {
        return { start: start * beatS, end: end * beatS, midi: midi + shift, lyric };
      });
      return toPart(name, timed);
    })
    .filter(({ notes }) => notes.length > 0);
  if (parts.length === 0) throw new BadFile("The song text has no notes with a pitch to sing.");
  return { title: headers.get("TITLE") ?? "", parts };
}

/** @param {Map<string, string>} headers */
function beatSeconds(headers) {
  const text = headers.get("BPM");
  if (!text) throw new BadFile("The song text has no #BPM line, so its notes have no times.");
  const bpm = /^\d+([.,]\d*)?$/.test(text) ? Number(text.replace(",", ".")) : 0;
  if (!bpm) throw new BadFile(`#BPM is ${quoted(text)}, but must be a number above 0, such as 280 or 280,5.`);
  // Before version 2, the header counts four of the text's beats as one.
  const isQuadrupled = !(Number.parseInt(headers.get("VERSION") ?? "", 10) >= 2);
  return 60 / bpm / (isQuadrupled ? 4 : 1);
}

/** Each singer's notes, timed in beats. @param {string[]} lines @param {boolean} isRelative */
function readNotes(lines, isRelative) {
  /** @type {Map<number, MelodyNote[]>} */
  const singers = new Map();
  /** The beat from which each singer's phrase counts. @type {number[]} */
  const origins = [];
  let singer = 1;
  for (const [at, line] of lines.entries()) {
    if (line === "" || line.startsWith("#")) continue;
    if (/^E(ND)?$/i.test(line)) break;
    const origin = origins[singer] ?? 0;
    const [note, phraseEnd, change] = [NOTE, PHRASE_END, SINGER].map((form) => form.exec(line));
    if (note) {
      const [, kind, beat, beats, pitch, lyric = ""] = note;
      if (!":*".includes(kind)) continue;
      const start = origin + Number(beat);
      const notes = singers.get(singer) ?? [];
      // A tilde holds the syllable before it.
      const syllable = lyric.replaceAll("~", "").trim();
      notes.push({
        start,
        end: start + Math.max(1, Number(beats)),
        midi: MIDDLE_C + Number(pitch),
        lyric: syllable,
      });
      singers.set(singer, notes);
    } else if (phraseEnd) {
      if (isRelative) origins[singer] = origin + Number(phraseEnd[2] ?? phraseEnd[1] ?? 0);
    } else if (change) {
      singer = Number(change[1]);
    } else {
      const fault = /^B\s/.test(line)
        ? "changes the tempo, which song texts can no longer do"
        : 'is not a note. A note gives its beat, length and pitch as whole numbers, as in ": 0 4 7 la"';
      throw new BadFile(`Line ${at + 1}, ${quoted(line)}, ${fault}.`);
    }
  }
  return singers;
}

/** @param {MelodyNote[]} notes */
function octaveShift(notes) {
  const median = notes.map(({ midi }) => midi).sort((a, b) => a - b)[notes.length >> 1];
  return median >= SINGABLE.low && median <= SINGABLE.high ? 0 : 12 * Math.round((MIDDLE_C - median) / 12);
}

/** @param {string} text */
function quoted(text) {
  return `"${text.slice(0, QUOTED_CHARACTERS)}${text.length > QUOTED_CHARACTERS ? "…" : ""}"`;
}

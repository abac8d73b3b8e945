import { BadFile } from "../errors.js";
import { isMidiFile, readMidiFile } from "./midi-file.js";
import { isSongText, readSongText } from "./song-text.js";

const SNIFFED_BYTES = 512;
const LARGEST_MB = 2;

/** Read a MIDI file or a song text, whatever its name. Anything else gives undefined. @param {File} file */
export async function readWrittenMelody(file) {
  const start = new Uint8Array(await file.slice(0, SNIFFED_BYTES).arrayBuffer());
  const read = isMidiFile(start) ? readMidiFile : isSongText(start) ? readSongText : undefined;
  if (!read) return undefined;
  if (file.size > LARGEST_MB * 2 ** 20) throw new BadFile(`A melody may take at most ${LARGEST_MB} MB.`);
  const melody = read(new Uint8Array(await file.arrayBuffer()));
  return { ...melody, title: melody.title || file.name };
}

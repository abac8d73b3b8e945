/** @import { Stretch } from "../take/history.js" */
/** @import { Tape } from "../take/tape.js" */

const HEADER_BYTES = 44;
const SAMPLE_BYTES = Int16Array.BYTES_PER_ELEMENT;

/** A stretch of the tape as a 16-bit mono WAV file. @param {Tape} tape @param {Stretch} stretch */
export function wavFile(tape, { first, last }) {
  const pieces = tape.pieces(tape.sampleAt(first), tape.sampleAt(last + 1));
  const size = pieces.reduce((total, piece) => total + piece.byteLength, 0);
  const [pcm, channels, rate] = [1, 1, tape.sampleRate];
  const format = [
    Uint16Array.of(pcm, channels),
    Uint32Array.of(rate, rate * SAMPLE_BYTES),
    Uint16Array.of(SAMPLE_BYTES, 8 * SAMPLE_BYTES),
  ];
  const riff = ["RIFF", Uint32Array.of(HEADER_BYTES - 8 + size), "WAVE"];
  const chunks = ["fmt ", Uint32Array.of(16), ...format, "data", Uint32Array.of(size), ...pieces];
  return new Blob([...riff, ...chunks], { type: "audio/wav" });
}

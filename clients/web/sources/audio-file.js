import { BadFile } from "../errors.js";
import { HISTORY_MINUTES } from "../take/history.js";
import { MAX_SAMPLE_RATE, Tape } from "../take/tape.js";

const MIN_SAMPLE_RATE = 8000;
const WAV_HEADER_BYTES = 4096;
const CANCELLED_SHARE = 0.01;
const TOO_LONG = `It is longer than ${HISTORY_MINUTES} minutes. The command \`rtpitch track\` takes any length.`;

/** Decode a file in the browser, and mix it to mono. @param {File} file */
export async function readAudioFile(file) {
  if (file.size === 0) throw new BadFile("It is empty.");
  let audio;
  try {
    // A browser's own recordings state no length.
    const seconds = await statedSeconds(file);
    if (Number.isFinite(seconds) && seconds > 60 * HISTORY_MINUTES) throw new BadFile(TOO_LONG);
    const content = await file.arrayBuffer();
    audio = await new OfflineAudioContext(1, 1, decodingRate(content)).decodeAudioData(content);
  } catch (error) {
    if (error instanceof BadFile) throw error;
    throw new BadFile("It is not audio that this browser can decode, nor a MIDI file or a song text.");
  }
  if (audio.duration > 60 * HISTORY_MINUTES) throw new BadFile(TOO_LONG);
  const tape = new Tape(audio.sampleRate);
  for (let start = 0; start < audio.length; start += audio.sampleRate) {
    tape.append(mono(audio, start, Math.min(audio.length, start + audio.sampleRate)));
  }
  return tape;
}

/** Found without decoding, so that a long file is refused at once. @param {File} file @returns {Promise<number>} */
function statedSeconds(file) {
  const url = URL.createObjectURL(file);
  const probe = Object.assign(new Audio(), { preload: "metadata", src: url });
  return new Promise((resolve, reject) => {
    probe.onloadedmetadata = () => resolve(probe.duration);
    probe.onerror = reject;
  }).finally(() => {
    probe.removeAttribute("src");
    probe.load();
    URL.revokeObjectURL(url);
  });
}

/** Browsers resample unless told the file's own rate. A WAV file's is easy to read. @param {ArrayBuffer} content */
function decodingRate(content) {
  const header = String.fromCharCode(...new Uint8Array(content.slice(0, WAV_HEADER_BYTES)));
  const format = header.startsWith("RIFF") ? header.indexOf("fmt ") : -1;
  const rate = format < 0 ? 0 : new DataView(content).getUint32(format + 12, true);
  return rate >= MIN_SAMPLE_RATE && rate <= MAX_SAMPLE_RATE ? rate : MAX_SAMPLE_RATE;
}

/** Where the channels would cancel, as in opposite phase, the first is taken alone. @param {AudioBuffer} audio @param {number} start @param {number} end */
function mono(audio, start, end) {
  const count = audio.numberOfChannels;
  const mix = new Float32Array(end - start);
  for (let channel = 0; channel < count; channel++) {
    const samples = audio.getChannelData(channel);
    for (let at = 0; at < mix.length; at++) mix[at] += samples[start + at] / count;
  }
  const first = audio.getChannelData(0).subarray(start, end);
  return count === 2 && power(mix) < CANCELLED_SHARE * power(first) ? first : mix;
}

/** @param {Float32Array} samples */
function power(samples) {
  let total = 0;
  for (let at = 0; at < samples.length; at++) total += samples[at] ** 2;
  return total;
}

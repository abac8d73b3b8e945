// Tells a singer from the page's own guide tone, which a loudspeaker lets the microphone hear.
//
// The guide has only harmonics 2 to 4, from which the ear and the tracker infer the note. A room can make those
// louder or softer, but cannot add others. A voice always has more: a hum has its first harmonic, and an open
// vowel its fifth and higher. So a pitch counts only if it has enough power where the guide has none. A loudspeaker
// that distorts does add harmonics, but unlike a voice's they are perfectly steady, and so can be cancelled.

/** @import { Tape } from "./tape.js" */

import { CAPACITY, FRAMES_PER_S } from "./history.js";

/** The amplitude of each of the guide's harmonics, from the zeroth. */
export const GUIDE_HARMONICS = [0, 0, 1, 0.7, 0.4];

// Against the power at the guide's harmonics.
const LEAST_OWN_SHARE = 10 ** (-20 / 10);
// What is left lets a perfectly steady instrument count, if its own harmonics are strong.
const CANCELLED_SHARE = 0.85;
// Twice in each cycle of a vibrato, a voice is steady for a moment.
const SECOND_LOOK_FRAMES = 4;
const VOICE_HARMONICS = [1, 2, 3, 4, 5, 6, 7, 8];
const WINDOW_S = 0.06;
// Half the width of the window's main lobe.
const RESOLUTION_HZ = 2 / WINDOW_S;
const SEMITONE = 2 ** (1 / 12);
// The delay that the browser reports may be too long or too short, and a room rings on.
const EARLY_FRAMES = 0.15 * FRAMES_PER_S;
const LATE_FRAMES = 0.45 * FRAMES_PER_S;
const RINGING_FRAMES = 1.5 * FRAMES_PER_S;

/** @typedef {{start: number, end: number, hz: number}} GuideNote with its times as indexes of the take */

export class GuideFilter {
  /** When the microphone may hear each note. @type {GuideNote[]} */
  #heard = [];
  #tape;

  /** @param {Tape} [tape] */
  constructor(tape) {
    this.#tape = tape;
  }

  /** @param {GuideNote[]} notes in order */
  add(notes) {
    const heard = notes.map(({ start, end, hz }, at) => {
      const drowned = (notes[at + 1]?.start ?? Infinity) + LATE_FRAMES;
      return { start: start - EARLY_FRAMES, end: Math.min(end + RINGING_FRAMES, drowned), hz };
    });
    this.#heard = [...this.#heard.filter(({ end }) => end > heard[0].start - CAPACITY), ...heard];
  }

  /** The guide was stopped at this index. @param {number} index */
  cut(index) {
    this.#heard = this.#heard.filter(({ start }) => start < index);
    for (const note of this.#heard) note.end = Math.min(note.end, index + RINGING_FRAMES);
  }

  /** @param {number} index */
  soundsAt(index) {
    return this.#notesAt(index).length > 0;
  }

  /** Whether a pitch may be the guide's, with nobody singing it. @param {number} hz @param {number} index */
  explains(hz, index) {
    const notes = this.#notesAt(index);
    if (notes.length === 0) return false;
    const tape = this.#tape;
    // The server's microphone sends us no audio to look at.
    if (!tape) return true;
    const pitchesHz = [...new Set(notes.map((note) => note.hz))];
    const guideHz = pitchesHz.flatMap((noteHz) =>
      GUIDE_HARMONICS.flatMap((amplitude, number) => (amplitude ? number * noteHz : [])),
    );
    const clearHz = VOICE_HARMONICS.map((number) => number * hz).filter((harmonic) =>
      guideHz.every((other) => Math.abs(harmonic - other) > RESOLUTION_HZ),
    );
    const powerAt = spectrum(samplesAround(tape, index), tape.sampleRate);
    // A singer on the next semitone must not vouch for the guide's own note.
    const [own, ...beside] = [1, SEMITONE, 1 / SEMITONE].map((ratio) =>
      powerAt(clearHz.map((one) => ratio * one)),
    );
    if (own < Math.max(...beside)) return true;
    const least = LEAST_OWN_SHARE * powerAt(guideHz);
    /** @param {number} at */
    const isSteady = (at) =>
      pitchesHz.some(
        (noteHz) => spectrum(unsteadySamples(tape, at, noteHz), tape.sampleRate)(clearHz) <= least,
      );
    return isSteady(index) && isSteady(index - SECOND_LOOK_FRAMES);
  }

  /** @param {number} index */
  #notesAt(index) {
    return this.#heard.filter(({ start, end }) => start <= index && index < end);
  }
}

/** The samples around a frame, or the newest if those have not all come. @param {Tape} tape @param {number} index @param {number} earlier samples */
function samplesAround(tape, index, earlier = 0) {
  const length = Math.round(WINDOW_S * tape.sampleRate);
  const end = Math.min(tape.sampleAt(index) + (length >> 1), tape.length) - earlier;
  const samples = new Float32Array(length);
  let unfilled = length;
  for (const piece of tape.pieces(end - length, end).reverse()) {
    unfilled -= piece.length;
    samples.set(piece, unfilled);
  }
  return samples;
}

/** Weaken all that repeats exactly at a pitch, by taking away the sound of some periods ago. @param {Tape} tape @param {number} index @param {number} hz */
function unsteadySamples(tape, index, hz) {
  const lag = (Math.round(WINDOW_S * hz) / hz) * tape.sampleRate;
  const [later, earlier] = [0, 1].map((step) => samplesAround(tape, index, Math.floor(lag) + step));
  return samplesAround(tape, index).map(
    (sample, at) => sample - CANCELLED_SHARE * (later[at] + (lag % 1) * (earlier[at] - later[at])),
  );
}

/** A function that sums the power at some frequencies, by Goertzel's method. @param {Float32Array} samples @param {number} sampleRate */
function spectrum(samples, sampleRate) {
  const windowed = samples.map((sample, at) => sample * Math.sin((Math.PI * at) / samples.length) ** 2);
  /** @param {number[]} frequencies */
  return (frequencies) => {
    let power = 0;
    for (const hz of frequencies) {
      const turn = 2 * Math.cos((2 * Math.PI * hz) / sampleRate);
      let last = 0;
      let before = 0;
      for (let at = 0; at < windowed.length; at++) {
        const next = windowed[at] + turn * last - before;
        before = last;
        last = next;
      }
      power += last * last + before * before - turn * last * before;
    }
    return power;
  };
}

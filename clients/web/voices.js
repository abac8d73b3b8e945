/** @import { Frame, Pitch } from "./rtpitch.js" */

/**
 * A frame on the page's timeline, with each pitch in the place of its voice.
 * @typedef {{index: number, levelDb: number, voices: (Pitch | undefined)[]}} Moment
 */

const DUET_MEMORY_FRAMES = 600;
// A shorter overlap is more likely an echo than a second singer.
const DUET_MIN_OVERLAP_FRAMES = 20;
const REGISTER_SMOOTHING = 0.02;

/**
 * Gives each track one of two voices, for as long as it lasts. A soloist is always the first voice.
 * In a duet, a new track goes to the voice whose register is nearer. The server's own grouping, which
 * comes with masks, outranks this.
 */
export class VoiceAssigner {
  /** @type {(number | undefined)[]} */
  #tracks = [undefined, undefined];
  #registers = [0, 0]; // log2 of Hz
  #overlap = 0;
  #duetUntil = -Infinity;

  /** @param {Frame} frame @returns {Moment["voices"]} */
  assign({ index, pitches }) {
    const voices = this.#tracks.map((track, at) =>
      pitches.find((pitch) => (pitch.voice ? pitch.voice === at + 1 : pitch.track === track)),
    );
    const fresh = pitches.filter((pitch) => !voices.includes(pitch));
    const inDuet = index < this.#duetUntil;
    if (fresh.length === pitches.length && inDuet && this.#cost(fresh, 1) < this.#cost(fresh, 0)) {
      [voices[1], voices[0]] = fresh;
    } else {
      for (const pitch of fresh) voices[voices.indexOf(undefined)] = pitch;
    }

    voices.forEach((pitch, voice) => {
      if (!pitch) return;
      const weight = inDuet ? REGISTER_SMOOTHING : 1;
      this.#registers[voice] += weight * (Math.log2(pitch.hz) - this.#registers[voice]);
    });
    this.#tracks = voices.map((pitch) => pitch?.track);
    this.#overlap = pitches.length === 2 ? this.#overlap + 1 : 0;
    if (this.#overlap >= DUET_MIN_OVERLAP_FRAMES) this.#duetUntil = index + DUET_MEMORY_FRAMES;
    return voices;
  }

  /** A copy to try interim frames on. */
  fork() {
    const copy = new VoiceAssigner();
    copy.#tracks = this.#tracks;
    copy.#registers = [...this.#registers];
    copy.#overlap = this.#overlap;
    copy.#duetUntil = this.#duetUntil;
    return copy;
  }

  /** How far the pitches lie from their registers if the first goes to `voice`. @param {Pitch[]} pitches @param {number} voice */
  #cost(pitches, voice) {
    return pitches.reduce((sum, { hz }, at) => sum + (Math.log2(hz) - this.#registers[voice ^ at]) ** 2, 0);
  }
}

// The tuner waits out a breath before it turns to the other voice.
const BREATH_FRAMES = 30;

/** Chooses the voice that the tuner and the practice figures attend to. */
export class VoiceFollower {
  voice = 0;
  #silentFrames = BREATH_FRAMES;

  /** @param {Moment} moment @param {string} rule "first", "higher" or "lower" */
  update({ voices }, rule) {
    const [first, second] = voices;
    if (first && second && rule !== "first") {
      this.voice = Number(second.hz > first.hz === (rule === "higher"));
    }
    if (!voices[this.voice] && voices[1 - this.voice] && this.#silentFrames >= BREATH_FRAMES) {
      this.voice = 1 - this.voice;
    }
    this.#silentFrames = voices[this.voice] ? 0 : this.#silentFrames + 1;
  }
}

/** @import { Moment } from "./history.js" */
/** @import { NoteHistory } from "./note-history.js" */

// The tuner waits out a breath before it turns to the other voice.
const BREATH_FRAMES = 30;
// A note held for longer than this, under another, is taken for a drone.
const DRONE_FRAMES = 400;

/** Chooses the voice that the tuner and the melody's score attend to. */
export class VoiceFollower {
  voice = 0;
  #silentFrames = BREATH_FRAMES;

  /**
   * @param {number} index
   * @param {Moment["voices"]} voices
   * @param {NoteHistory} notes
   * @param {string} rule "first", "higher" or "lower"
   */
  update(index, voices, notes, rule) {
    const [first, second] = voices;
    if (first && second && rule === "first") {
      const [held, otherHeld] = [this.voice, 1 - this.voice].map(
        (voice) => index - (notes.at(index, voice)?.start ?? index),
      );
      if (held > DRONE_FRAMES && held > otherHeld) this.voice = 1 - this.voice;
    } else if (first && second) {
      this.voice = Number(second.hz > first.hz === (rule === "higher"));
    } else if (!voices[this.voice] && voices[1 - this.voice] && this.#silentFrames >= BREATH_FRAMES) {
      this.voice = 1 - this.voice;
    }
    this.#silentFrames = voices[this.voice] ? 0 : this.#silentFrames + 1;
  }
}

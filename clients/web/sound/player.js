/** @import { Take } from "../take/take.js" */

import { wavFile } from "../save/wav.js";
import { FRAMES_PER_S } from "../take/history.js";

/** Plays a take from its playhead, which it moves. A selection is looped. */
export class Player {
  #audio = new Audio();
  /** What the audio element holds. @type {{take: Take, first: number, last: number} | undefined} */
  #loaded;

  constructor() {
    this.#audio.onended = () => {
      if (this.#loaded) this.#loaded.take.playhead = this.#loaded.last + 1;
    };
  }

  get isPlaying() {
    return !this.#audio.paused;
  }

  /** @param {Take} take */
  play(take) {
    const { first, last } = take.chosen;
    if (!take.tape || last < first) return;
    const loaded = this.#loaded;
    if (loaded?.take !== take || loaded.first !== first || loaded.last !== last) {
      this.unload();
      this.#audio.src = URL.createObjectURL(wavFile(take.tape, take.chosen));
      this.#loaded = { take, first, last };
    }
    if (take.playhead < first || take.playhead >= last) take.playhead = first;
    this.#audio.loop = take.selection !== undefined;
    this.#audio.currentTime = (take.playhead - first) / FRAMES_PER_S;
    // It is refused only when a pause or another take has overtaken it.
    this.#audio.play().catch(() => {});
  }

  pause() {
    this.tick();
    this.#audio.pause();
  }

  /** Move the playhead to what is being heard. */
  tick() {
    if (!this.isPlaying || !this.#loaded) return;
    this.#loaded.take.playhead = this.#loaded.first + this.#audio.currentTime * FRAMES_PER_S;
  }

  /** Stop, and free the copy of the audio. */
  unload() {
    if (!this.#loaded) return;
    this.pause();
    const url = this.#audio.src;
    this.#audio.removeAttribute("src");
    this.#audio.load();
    URL.revokeObjectURL(url);
    this.#loaded = undefined;
  }
}

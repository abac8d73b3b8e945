// Recording, pausing and playing, by button, key and click.

/** @import { Navigation } from "../plot/navigation.js" */
/** @import { Sources } from "../sources/sources.js" */
/** @import { MelodyPanel } from "./melody.js" */

import { clamp, element, setText } from "../dom.js";
import { timeText } from "../format.js";
import { Player } from "../sound/player.js";
import { FRAMES_PER_S } from "../take/history.js";

const DISCARD_QUESTION = "Discard this take? Its audio has not been saved.";

export class Transport {
  player = new Player();
  #scrub = element("scrub", HTMLInputElement);
  #sources;
  #navigation;
  #melody;

  /** @param {Sources} sources @param {Navigation} navigation @param {MelodyPanel} melody */
  constructor(sources, navigation, melody) {
    this.#sources = sources;
    this.#navigation = navigation;
    this.#melody = melody;
    element("pause").onclick = () => this.toggle();
    element("record").onclick = () =>
      sources.recorder ? sources.stopRecording() : sources.choose("microphone");
    element("new-take").onclick = () => {
      if (!sources.take.hasUnsavedSinging || confirm(DISCARD_QUESTION)) sources.recordAnew();
    };
    this.#scrub.oninput = () => this.moveTo(this.#scrub.valueAsNumber * FRAMES_PER_S);
    addEventListener("beforeunload", (event) => {
      if (sources.takes.get("microphone")?.hasUnsavedSinging) event.preventDefault();
    });
  }

  /** Where the user is: at the right edge of a live take, or at the playhead. */
  get position() {
    const { take } = this.#sources;
    return take.isLive ? this.#navigation.now : take.playhead;
  }

  toggle() {
    const { take } = this.#sources;
    if (this.#melody.isSinging) this.#sources.stopRecording();
    else if (take.isLive) this.#navigation.togglePause();
    else if (this.player.isPlaying) this.player.pause();
    else this.#play();
  }

  /** @param {number} index */
  moveTo(index) {
    const { take } = this.#sources;
    if (take.isLive) return this.#navigation.scrollTo(index);
    take.playhead = clamp(index, take.whole.first, take.whole.last);
    this.#navigation.reveal(take.playhead);
    if (this.player.isPlaying) this.#play();
  }

  /** @param {number} index one outside the selection clears that */
  playFrom(index) {
    const { take } = this.#sources;
    if (!take.tape || this.#melody.isSinging || index > take.whole.last) return;
    if (index < take.chosen.first || index > take.chosen.last) take.selection = undefined;
    take.playhead = Math.max(index, take.whole.first);
    this.#play();
  }

  /** The selection has changed: what is playing follows it. */
  replay() {
    if (this.player.isPlaying) this.#play();
  }

  tick() {
    this.player.tick();
    if (this.player.isPlaying) this.#navigation.reveal(this.#sources.take.playhead);
  }

  show() {
    const { take, kind, recorder } = this.#sources;
    const { first, last } = take.whole;
    const isMoving = take.isLive ? !this.#navigation.isPaused : this.player.isPlaying;
    const toMove = take.isLive ? "Resume" : take.selection ? "Loop" : "Play";
    const pause = element("pause", HTMLButtonElement);
    setText("pause", isMoving ? "Pause" : toMove);
    pause.classList.toggle("primary", !isMoving);
    pause.disabled = this.#melody.isSinging || (!take.isLive && last < first);
    element("record").hidden = kind !== "microphone";
    element("record").classList.toggle("recording", recorder !== undefined);
    setText("record", recorder ? "Stop" : "Record");
    element("new-take").hidden = kind !== "microphone" || recorder !== undefined || last < first;

    const seconds = Math.max(0, this.position) / FRAMES_PER_S;
    this.#scrub.min = String(first / FRAMES_PER_S);
    this.#scrub.max = String(Math.max(seconds, last / FRAMES_PER_S));
    this.#scrub.value = take.isLive && isMoving ? this.#scrub.max : String(seconds);
    this.#scrub.ariaValueText = take.isLive && isMoving ? "Now" : timeText(seconds, 1);
  }

  /** The microphone is stopped first, or it would record the take again. */
  #play() {
    const { take } = this.#sources;
    const { now } = this.#navigation;
    this.#sources.stopRecording();
    this.#navigation.scrollTo(now);
    this.player.play(take);
  }
}

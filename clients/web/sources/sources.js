import { listen } from "../rtpitch.js";
import { server, trackOptions } from "../server.js";
import { settings } from "../settings.js";
import { audioContext } from "../sound/context.js";
import { Take } from "../take/take.js";
import { Tape } from "../take/tape.js";
import { Feed } from "./feed.js";
import { microphoneNotice, Recorder } from "./recorder.js";
import { Session } from "./session.js";

const NO_CHANNEL = {
  label: "Waiting",
  title: "Name a channel",
  text: "A client that pushes audio can publish one.",
};
const NO_PERMISSION = {
  label: "Waiting",
  title: "Waiting for the microphone",
  text: "Allow it when the browser asks.",
};

/** The source in use, and a take for each that has been used. */
export class Sources {
  /** "microphone", "server", "channel", "file" or "demo". */
  kind = "";
  channel = "";
  session = new Session(new Take());
  /** While the microphone is on. @type {Recorder | undefined} */
  recorder;
  /** @type {Feed | undefined} */
  feed;
  /** @type {Map<string, Take>} */
  takes = new Map();
  /** The options that each take was last tracked with. @type {WeakMap<Take, string>} */
  #trackedWith = new WeakMap();
  #onChange;

  /** @param {() => void} onChange called when another take is shown, or a recording starts or stops */
  constructor(onChange) {
    this.#onChange = onChange;
  }

  get take() {
    return this.session.take;
  }

  /** The setting that says what to listen for, if this page has a say. */
  get focusSetting() {
    if (this.kind === "file") return "fileFocus";
    return this.kind === "microphone" ? "microphoneFocus" : undefined;
  }

  /** Go to a source, and carry on with its take. @param {string} kind */
  async choose(kind) {
    if (kind === "microphone" && this.recorder) return;
    this.#leave();
    const take = this.takes.get(kind) ?? blankTake(kind);
    this.takes.set(kind, take);
    this.kind = kind;
    this.session = new Session(take);
    take.isLive = !take.tape;
    this.#onChange();
    if (kind === "microphone") await this.#record(/** @type {Tape} */ (take.tape));
    else this.reconnect();
  }

  /** @param {string} name */
  chooseChannel(name) {
    if (name !== this.channel) this.takes.get("channel")?.resetFigures();
    this.channel = name;
    this.choose("channel");
  }

  /** @param {Tape} tape @param {string} name */
  chooseFile(tape, name) {
    this.takes.set("file", new Take(tape, name));
    this.choose("file");
  }

  /** Discard the microphone's take, and record another. */
  recordAnew() {
    this.stopRecording();
    this.takes.delete("microphone");
    this.choose("microphone");
  }

  stopRecording() {
    if (!this.recorder) return;
    this.#releaseMicrophone();
    this.session.notice = undefined;
    this.feed?.pump();
    this.#onChange();
  }

  /** Go on recording, from the microphone that is now chosen. */
  reopenMicrophone() {
    if (!this.recorder) return;
    this.#releaseMicrophone();
    this.choose("microphone");
  }

  /** Open the stream again if the settings in force call for that. A take that has ended is tracked anew. */
  applySettings() {
    if (this.#trackedWith.get(this.take) !== this.#describeOptions()) this.reconnect();
  }

  reconnect() {
    const { session, take } = this;
    const { tape, timeline } = take;
    const isChanged = this.#trackedWith.get(take) !== this.#describeOptions();
    this.#trackedWith.set(take, this.#describeOptions());
    if (tape) {
      const first = isChanged && !take.isLive ? tape.first : timeline.head + 1;
      this.feed?.close();
      if (first <= tape.last || take.isLive)
        this.feed = new Feed(session, tape, first, () => this.#trackOptions());
      return;
    }
    const channel = { channel: this.channel, demo: "demo" }[this.kind];
    if (channel === "") session.notice = NO_CHANNEL;
    else session.attach(listen({ ...server, channel, interim: true }));
  }

  #trackOptions() {
    return this.focusSetting ? trackOptions(settings[this.focusSetting]) : {};
  }

  #describeOptions() {
    return JSON.stringify([server.masks, this.#trackOptions()]);
  }

  /** @param {Tape} tape */
  async #record(tape) {
    const { session, take } = this;
    const recorder = new Recorder(tape);
    const first = tape.last + 1;
    this.recorder = recorder;
    session.notice = NO_PERMISSION;
    try {
      await recorder.start(
        () => this.feed?.pump(),
        // The browser falls back on another input if there is one.
        () => this.reopenMicrophone(),
      );
    } catch (error) {
      if (recorder !== this.recorder || !(error instanceof Error)) return;
      this.#releaseMicrophone();
      session.notice = microphoneNotice(error);
      const retry = () => session === this.session && this.choose("microphone");
      if (error.name === "NotFoundError")
        navigator.mediaDevices.addEventListener("devicechange", retry, { once: true });
    }
    if (recorder !== this.recorder) return;
    session.notice = undefined;
    Object.assign(take, { isLive: true, playhead: first, selection: undefined });
    this.reconnect();
    this.#onChange();
  }

  #releaseMicrophone() {
    this.recorder?.stop();
    this.recorder = undefined;
    this.take.isLive = false;
  }

  #leave() {
    this.#releaseMicrophone();
    this.feed?.close();
    this.feed = undefined;
    this.session.close();
  }
}

/** @param {string} kind */
function blankTake(kind) {
  return new Take(kind === "microphone" ? new Tape(audioContext().sampleRate) : undefined);
}

/** @import { FrameStream, Hello, RtpitchError, Status } from "./rtpitch.js" */

import { Meter } from "./meter.js";
import { Practice } from "./practice.js";
import { settings } from "./settings.js";
import { Timeline } from "./timeline.js";
import { VoiceFollower } from "./voices.js";

const SILENCE_DB = -70;
const WARNING_MS = 8000;

/**
 * What the user is told: `label` in the header, and `title` and `text` over the plot.
 * @typedef {{label: string, tone?: "good" | "bad", title?: string, text?: string}} Notice
 */

/** Everything known about one choice of source. It outlives the streams that feed it. */
export class Session {
  timeline = new Timeline();
  follower = new VoiceFollower();
  practice = new Practice();
  meter = new Meter();
  /** Aborted when the user chooses another source. */
  lifetime = new AbortController();
  /** The source's own notice, which outranks the stream's. @type {Notice | undefined} */
  notice;
  /** @type {FrameStream | undefined} */
  stream;
  /** @type {Hello | undefined} */
  hello;
  /** @type {Status | undefined} */
  status;
  /** Why the stream is down. @type {RtpitchError | undefined} */
  error;
  silentFrames = 0;
  #warning = { message: "", untilMs: 0 };

  /** @param {() => void} onHello */
  constructor(onHello) {
    this.onHello = onHello;
  }

  get warning() {
    return performance.now() < this.#warning.untilMs ? this.#warning.message : "";
  }

  /** @param {FrameStream} stream @param {number} [offset] where its first frame belongs on the timeline */
  attach(stream, offset) {
    if (this.lifetime.signal.aborted) return stream.close();
    this.stream?.close();
    this.stream = stream;
    this.notice = this.error = undefined;
    stream.on("hello", (hello) => {
      this.hello = hello;
      this.timeline.masks.centresHz = hello.centres_hz ?? [];
      this.status = this.error = undefined;
      this.silentFrames = 0;
      this.timeline.restart(offset);
      this.onHello();
    });
    stream.on("frame", (frame) => {
      const moment = this.timeline.add(frame);
      this.follower.update(moment, settings.follow);
      const pitch = moment.voices[this.follower.voice];
      if (pitch) this.practice.add(pitch.hz);
      this.silentFrames =
        frame.level_db < SILENCE_DB && frame.pitches.length === 0 ? this.silentFrames + 1 : 0;
    });
    stream.on("interim", (frames) => this.timeline.setInterim(frames));
    stream.on("audio", (samples) => this.meter.inspect(samples));
    stream.on("status", (status) => {
      this.status = status;
      if (status.state !== "live") this.timeline.expire();
    });
    stream.on("warning", ({ message }) => {
      this.#warning = { message, untilMs: performance.now() + WARNING_MS };
    });
    /** @param {RtpitchError} error */
    const fail = (error) => {
      this.error = error;
      this.timeline.expire();
    };
    stream.on("retry", fail);
    stream.on("error", fail);
  }

  close() {
    this.lifetime.abort();
    this.stream?.close();
  }
}

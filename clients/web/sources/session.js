/** @import { FrameStream, Hello, RtpitchError, Status } from "../rtpitch.js" */
/** @import { Take } from "../take/take.js" */

import { loadInfo } from "../server.js";

const SILENCE_DB = -70;
const WARNING_MS = 8000;

/**
 * What the user is told: `label` in the header, and `title` and `text` over the plot.
 * @typedef {{label: string, tone?: "good" | "bad", title?: string, text?: string}} Notice
 */

/** Puts a stream's frames and notes into a take, and knows what state the stream is in. */
export class Session {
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
  /** Whether the server must compile before it says hello. */
  isPreparing = false;
  silentFrames = 0;
  #warning = { message: "", untilMs: 0 };

  /** @param {Take} take */
  constructor(take) {
    this.take = take;
  }

  get warning() {
    return performance.now() < this.#warning.untilMs ? this.#warning.message : "";
  }

  /** @param {FrameStream} stream @param {number} [offset] where its first frame belongs on the timeline */
  attach(stream, offset) {
    const { timeline } = this.take;
    this.close();
    this.stream = stream;
    if (this.error && isRefusal(this.error.code)) this.error = undefined;
    stream.on("preparing", () => {
      this.isPreparing = true;
      this.error = undefined;
    });
    stream.on("hello", (hello) => {
      this.hello = hello;
      this.status = this.error = undefined;
      this.isPreparing = false;
      this.silentFrames = 0;
      if (hello.centres_hz) timeline.masks.centresHz = hello.centres_hz;
      timeline.restart(offset);
      loadInfo();
    });
    stream.on("frame", (frame) => {
      timeline.add(frame);
      this.silentFrames =
        frame.level_db < SILENCE_DB && frame.pitches.length === 0 ? this.silentFrames + 1 : 0;
    });
    for (const type of /** @type {const} */ (["note_on", "note_update", "note_off"])) {
      stream.on(type, (event) => timeline.addNote(event));
    }
    stream.on("interim", (frames) => timeline.setInterim(frames));
    stream.on("status", (status) => {
      this.status = status;
      if (status.state !== "live") timeline.expire();
    });
    stream.on("warning", ({ message }) => {
      this.#warning = { message, untilMs: performance.now() + WARNING_MS };
    });
    /** @param {RtpitchError} error */
    const fail = (error) => {
      this.error = error;
      this.isPreparing = false;
      timeline.expire();
    };
    stream.on("retry", fail);
    stream.on("error", fail);
  }

  close() {
    this.stream?.close();
    this.isPreparing = false;
  }
}

/** Whether asking again would get the same answer. @param {string} code */
export function isRefusal(code) {
  return ["bad_option", "unauthorized", "forbidden", "message_too_large"].includes(code);
}

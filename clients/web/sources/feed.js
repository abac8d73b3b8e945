/** @import { PushStream, TrackOptions } from "../rtpitch.js" */
/** @import { Tape } from "../take/tape.js" */
/** @import { Session } from "./session.js" */

import { push } from "../rtpitch.js";
import { info, loadInfo, server } from "../server.js";
import { FRAMES_PER_S } from "../take/history.js";
import { isRefusal } from "./session.js";

// The audio sent runs at most this far ahead of the frames received.
const WINDOW_FRAMES = 4 * FRAMES_PER_S;
const BATCH_FRAMES = FRAMES_PER_S / 2;
const RETRY_MS = 1000;

/**
 * Sends a take's audio to the server, as it is recorded or as fast as the server can track it. The tape keeps
 * what the server was too late for, so a lost connection or a wait for the compiler loses nothing.
 */
export class Feed {
  /** Settles when all of the tape is tracked, or the server has refused, or the feed is closed. @type {Promise<void>} */
  done;
  isDone = false;
  /** @type {PushStream | undefined} */
  #stream;
  /** The index of the first frame that has not come back. */
  #next;
  #sent = 0;
  #isEnding = false;
  #settle = () => {};
  #session;
  #tape;
  #options;

  /** @param {Session} session @param {Tape} tape @param {number} first an index @param {() => TrackOptions} options */
  constructor(session, tape, first, options) {
    this.#session = session;
    this.#tape = tape;
    this.#next = first;
    this.#options = options;
    this.done = new Promise((resolve) => {
      this.#settle = resolve;
    });
    this.#open();
  }

  /** The share of the tape that has been tracked. */
  get progress() {
    const { first, last } = this.#tape;
    return (this.#next - first) / Math.max(1, last + 1 - first);
  }

  /** Send what there is room for. Call it when the tape has grown, or has stopped growing. */
  pump() {
    const [stream, tape] = [this.#stream, this.#tape];
    if (stream?.state !== "open" || this.#isEnding) return;
    for (const piece of tape.pieces(this.#sent, tape.sampleAt(this.#next + WINDOW_FRAMES))) {
      stream.send(piece);
      this.#sent += piece.length;
    }
    if (this.#session.take.isLive || this.#sent < tape.length) return;
    this.#isEnding = true;
    // A failure is also an "error" event.
    stream.end().then(
      () => stream === this.#stream && this.close(),
      () => {},
    );
  }

  close() {
    this.isDone = true;
    this.#stream?.close();
    this.#settle();
  }

  async #open() {
    if (!info) await loadInfo();
    if (this.isDone) return;
    const { sampleRate } = this.#tape;
    const first = Math.max(this.#next, this.#tape.first);
    const pace = this.#session.take.isLive ? { interim: true } : { batch: BATCH_FRAMES };
    const stream = push({
      ...server,
      ...this.#options(),
      ...pace,
      sampleRate,
      encoding: "s16le",
      reconnect: false,
    });
    this.#stream = stream;
    this.#next = first;
    this.#sent = this.#tape.sampleAt(first);
    this.#isEnding = false;
    this.#session.attach(stream, first);
    stream.on("hello", () => this.pump());
    stream.on("frame", ({ index }) => {
      this.#next = first + index + 1;
      if ((index + 1) % BATCH_FRAMES === 0) this.pump();
    });
    stream.on("error", ({ code }) => {
      if (isRefusal(code)) this.close();
      else setTimeout(() => this.#open(), RETRY_MS);
    });
  }
}

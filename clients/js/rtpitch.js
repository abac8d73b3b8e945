// Client for the rtpitch service. It is one file so that a page can import it straight from the server.
// rtpitch.d.ts documents the exports.

/** @import * as api from "./rtpitch.js" */

const FRAMES_PER_S = 100;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 4000;
// A dead network closes nothing, so a server that owes us a message gets this long.
const PATIENCE_MS = 10_000;
const PROBE_MS = 2000;
const TRACK_CHECK_MS = 100;
const MAX_MESSAGE_BYTES = 32_768;
const MAX_UNREAD_FRAMES = 360_000;
const MAX_LIVE_BACKLOG_S = 2;
const SOCKET_OPEN = 1;
// After these errors, asking again would get the same answer.
const REFUSALS = [
  "bad_option",
  "bad_message",
  "message_too_large",
  "unauthorized",
  "forbidden",
  "idle_timeout",
];
const SAMPLE_TYPES = { f32le: Float32Array, s16le: Int16Array };
const NOTE_NAMES = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];

export class RtpitchError extends Error {
  /** @param {string} code @param {string} message */
  constructor(code, message) {
    super(message);
    this.name = "RtpitchError";
    this.code = code;
  }
}

/** A websocket that reconnects, and turns messages into events. */
class Stream {
  /** @type {api.State} */
  state = "connecting";
  /** @protected @type {WebSocket | undefined} */
  socket;
  /** @protected @type {RtpitchError | undefined} */
  failure;
  /** @type {Map<string, Set<(value: any) => void>>} */
  #handlers = new Map();
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;
  /** @type {RtpitchError | undefined} */
  #serverError;
  #retryMs = FIRST_RETRY_MS;
  #sourceIsLive = false;
  #isIterated = false;
  /** The latest news of each note that has not ended, by id. @type {Map<number, api.Note>} */
  #sounding = new Map();
  /** The first is in use. */
  #servers;
  #untriedServers;
  #route;
  #query;
  #Socket;

  /** @param {string} route @param {api.ConnectOptions} options @param {Record<string, unknown>} query */
  constructor(route, options, query) {
    const { token, batch, a4Hz, interim, masks, talkers, notes, progress } = options;
    const flags = Object.entries({ interim, masks, talkers, notes, progress }).filter(([, isOn]) => isOn);
    this.#servers = (options.url ? [options.url] : defaultServers()).map(serverUrl);
    this.#untriedServers = this.#servers.length - 1;
    this.#route = route;
    this.#query = { ...query, ...Object.fromEntries(flags), token, batch, a4_hz: a4Hz };
    this.#Socket = /** @type {typeof WebSocket} */ (options.WebSocket ?? globalThis.WebSocket);
    if (!this.#Socket) {
      throw new TypeError('There is no WebSocket here: use Node 22, or pass { WebSocket } from "ws".');
    }
    /** @protected */
    this.reconnects = options.reconnect ?? true;
    this.#connect();
  }

  /** @type {api.FrameStream["on"]} */
  on(type, handler) {
    const handlers = this.#handlers.get(type) ?? new Set();
    this.#handlers.set(type, handlers.add(handler));
    return () => void handlers.delete(handler);
  }

  close() {
    this.#hangUp();
    this.#endNotes();
    this.#setState("closed");
  }

  async *[Symbol.asyncIterator]() {
    /** @type {api.Frame[]} */
    const unread = [];
    let wake = () => {};
    this.#isIterated = true;
    this.on("state", () => wake());
    this.on("frame", (frame) => {
      if (unread.push(frame) > MAX_UNREAD_FRAMES) {
        this.#fail(new RtpitchError("too_slow", "The loop over the frames fell an hour behind."));
      }
      wake();
    });
    try {
      while (unread.length > 0 || this.state !== "closed") {
        if (unread.length > 0) yield* unread.splice(0);
        else await new Promise((resolve) => (wake = () => resolve(undefined)));
      }
      if (this.failure) throw this.failure;
    } finally {
      this.close();
    }
  }

  /** @protected @template {keyof api.Events} Type @param {Type} type @param {api.Events[Type]} value */
  emit(type, value) {
    for (const handler of this.#handlers.get(type) ?? []) handler(value);
  }

  /** @protected @param {any} message */
  receive(message) {
    switch (message.type) {
      case "frames":
        for (const frame of message.frames) {
          if (this.state === "open") this.emit("frame", this.place(unpack(frame)));
        }
        break;
      case "frame":
        this.emit("frame", this.place(unpack(message)));
        break;
      case "interim":
        this.emit("interim", message.frames.map(this.place, this));
        break;
      case "note_on":
      case "note_update":
      case "note_off":
        this.placeNote(message);
        if (message.type === "note_off") this.#sounding.delete(message.id);
        else this.#sounding.set(message.id, message);
        this.emit(message.type, message);
        break;
      case "hello":
        this.#retryMs = FIRST_RETRY_MS;
        this.#setState("open");
        this.emit("hello", message);
        break;
      case "preparing":
      case "status":
      case "gap":
      case "warning":
        this.emit(message.type, message);
        break;
      case "error":
        this.#serverError = new RtpitchError(message.code, message.message);
        break;
    }
  }

  /** Put a frame of this connection on the stream's timeline. @protected @param {api.Frame} frame */
  place(frame) {
    return frame;
  }

  /** The same for a note. @protected @param {api.Note} _note */
  placeNote(_note) {}

  /** Give up this connection, and try another if that can help. @protected */
  drop() {
    const server = this.#servers[0].origin.replace("http", "ws");
    const error = this.#serverError ?? new RtpitchError("connection_lost", `No connection to ${server}.`);
    // On a reconnection, the channel may be held by our own dead connection.
    const isTaken = error.code === "channel_taken" && this.state === "connecting";
    if (!this.reconnects || isTaken || REFUSALS.includes(error.code)) return this.#fail(error);
    this.#hangUp();
    if (this.state !== "reconnecting" && !this.#handlers.get("retry")?.size) {
      console.warn(`rtpitch: ${error.message} Trying again until the server answers.`);
    }
    // The jitter keeps a restarted server from meeting all its clients at once.
    this.#timer = setTimeout(() => this.#connect(), this.#retryMs * (0.5 + Math.random() / 2));
    this.#retryMs = Math.min(2 * this.#retryMs, LONGEST_RETRY_MS);
    this.#endNotes();
    this.#setState("reconnecting");
    if (this.state !== "closed") this.emit("retry", error);
  }

  #endNotes() {
    const notes = [...this.#sounding.values()];
    this.#sounding.clear();
    for (const note of notes) this.emit("note_off", { ...note, type: "note_off" });
  }

  /** A websocket does not say why it failed to open, so the server is asked. @param {WebSocket} socket */
  async #explainFailure(socket) {
    socket.onerror = socket.onclose = null;
    this.#stopTimer();
    const refusal = await findRefusal(this.#servers[0]);
    if (this.socket !== socket) return;
    if (!refusal) this.#servers.reverse();
    if (!refusal && this.#untriedServers-- > 0) return this.#connect();
    this.#serverError = refusal;
    this.drop();
  }

  /** Whether the program will hear of a failure. @protected */
  isWatched() {
    return this.#isIterated || Boolean(this.#handlers.get("error")?.size);
  }

  #awaitServer() {
    this.#timer = setTimeout(() => this.drop(), PATIENCE_MS);
  }

  #connect() {
    this.#hangUp();
    this.#serverError = undefined;
    this.#sourceIsLive = false;
    const socket = new this.#Socket(socketUrl(this.#servers[0], this.#route, this.#query).href);
    this.socket = socket;
    // Node 20 sends no close event after a failure to connect.
    socket.onerror = socket.onclose = () => this.#explainFailure(socket);
    socket.onopen = () => {
      this.#stopTimer();
      this.#servers.length = 1;
      this.#untriedServers = 0;
      socket.onerror = () => {};
      socket.onclose = () => this.drop();
    };
    socket.onmessage = (event) => {
      const message = JSON.parse(event.data);
      this.#stopTimer();
      if (message.type === "status") this.#sourceIsLive = message.state === "live";
      if (this.#sourceIsLive) this.#awaitServer();
      this.receive(message);
    };
    this.#awaitServer();
  }

  #stopTimer() {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #hangUp() {
    this.#stopTimer();
    if (!this.socket) return;
    Object.assign(this.socket, { onopen: null, onmessage: null, onclose: null, onerror: () => {} });
    this.socket.close(1000);
    this.socket = undefined;
  }

  /** @param {RtpitchError} error */
  #fail(error) {
    this.failure = error;
    if (!this.isWatched()) console.error(`rtpitch: ${error.message}`);
    this.#endNotes();
    this.emit("error", error);
    this.close();
  }

  /** @param {api.State} state */
  #setState(state) {
    if (state === this.state || this.state === "closed") return;
    this.state = state;
    this.emit("state", state);
  }
}

/** A stream that sends audio. Each connection counts from zero; this keeps one timeline across them. */
class Pusher extends Stream {
  /** Messages held for the first connection. @type {(string | Uint8Array<ArrayBuffer>)[] | undefined} */
  #waiting = [];
  #position = 0; // samples of each channel given to send
  #startPosition = 0; // where this connection's audio starts
  #startIndex = 0;
  #nextIndex = 0;
  #trackOffset = 0;
  #nextTrack = 0;
  #noteOffset = 0;
  #nextNote = 0;
  #isPaused = false;
  ending = false;
  #sampleRate;
  #channels;
  #Samples;
  #maxBacklogBytes;

  /** @param {api.PushOptions} options */
  constructor(options, maxBacklogBytes = Infinity) {
    const { sampleRate = 0, channels = 1, encoding = "f32le" } = options;
    const { method, focus, fmin, fmax, voices, publish, latencyMs, floorDb } = options;
    const isWav = encoding === "wav";
    if (!(sampleRate > 0 || isWav)) {
      throw new TypeError("push needs the audio's rate: push({ sampleRate: 48000 }).");
    }
    const format = isWav ? { encoding } : { encoding, channels, sample_rate: sampleRate };
    const tracker = { method, focus, fmin, fmax, voices, latency_ms: latencyMs, floor_db: floorDb };
    // A second connection would miss a WAV's header.
    super("v1/track", isWav ? { ...options, reconnect: false } : options, { ...format, ...tracker, publish });
    this.#sampleRate = sampleRate;
    this.#channels = isWav ? 1 : channels;
    this.#Samples = SAMPLE_TYPES[/** @type {"f32le" | "s16le"} */ (encoding)] ?? Uint8Array;
    this.#maxBacklogBytes = maxBacklogBytes;
    this.on("state", (state) => {
      if (state === "reconnecting" || state === "closed") this.#waiting = undefined;
    });
  }

  /** @param {api.Samples} samples */
  send(samples) {
    if (this.ending) throw new TypeError("send was called after end.");
    if (!(samples instanceof this.#Samples)) {
      throw new TypeError(`This stream's encoding takes a ${this.#Samples.name}.`);
    }
    if (samples.length % this.#channels !== 0) {
      throw new TypeError(`${samples.length} samples do not divide among ${this.#channels} channels.`);
    }
    if (this.socket && this.socket.bufferedAmount > this.#maxBacklogBytes) this.drop();
    const sampleBytes = samples.BYTES_PER_ELEMENT * this.#channels;
    if (this.#position * sampleBytes > this.#maxBacklogBytes) this.#waiting = undefined;
    const early = Math.max(0, this.#startPosition - this.#position);
    const bytes = new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength);
    for (let at = early * sampleBytes; at < bytes.length; at += MAX_MESSAGE_BYTES) {
      this.#transmit(bytes.slice(at, at + MAX_MESSAGE_BYTES));
    }
    this.#position += samples.length / this.#channels;
    this.#isPaused &&= samples.length === 0;
    if (!(samples instanceof Uint8Array)) this.emit("audio", samples);
  }

  pause() {
    if (this.ending) return;
    this.#isPaused = true;
    this.#transmit(JSON.stringify({ type: "pause" }));
  }

  async end() {
    if (!this.ending) this.#transmit(JSON.stringify({ type: "end" }));
    this.ending = true;
    this.reconnects = false;
    if (this.state !== "open" && this.state !== "closed" && !this.#waiting) this.drop();
    while (this.state !== "closed") await new Promise((resolve) => this.on("state", resolve));
    if (this.failure) throw this.failure;
  }

  /** @protected @override @param {any} message */
  receive(message) {
    if (message.type === "end") return this.close();
    if (message.type === "gap") {
      message.first += this.#startIndex;
      message.last += this.#startIndex;
    }
    const resumed = message.type === "hello" && !this.#waiting && this.state !== "open";
    if (resumed) this.#resume();
    if (message.type === "hello") {
      for (const data of this.#waiting ?? []) this.#write(data);
      this.#waiting = undefined;
    }
    super.receive(message);
    if (resumed && this.#isPaused) this.pause();
    if (resumed && this.#startIndex > this.#nextIndex) {
      this.emit("gap", { first: this.#nextIndex, last: this.#startIndex - 1, reason: "connection_lost" });
      this.#nextIndex = this.#startIndex;
    }
  }

  /** @protected @override @param {api.Frame} frame */
  place(frame) {
    frame.index += this.#startIndex;
    frame.time = frame.index / FRAMES_PER_S;
    if (frame.final !== false) this.#nextIndex = frame.index + 1;
    for (const pitch of frame.pitches) {
      pitch.track += this.#trackOffset;
      this.#nextTrack = Math.max(this.#nextTrack, pitch.track + 1);
    }
    return frame;
  }

  /** @protected @override @param {api.Note} note */
  placeNote(note) {
    note.id += this.#noteOffset;
    this.#nextNote = Math.max(this.#nextNote, note.id + 1);
    note.track += this.#trackOffset;
    note.start = (Math.round(note.start * FRAMES_PER_S) + this.#startIndex) / FRAMES_PER_S;
    note.end = (Math.round(note.end * FRAMES_PER_S) + this.#startIndex) / FRAMES_PER_S;
  }

  /** @protected @override */
  isWatched() {
    return this.ending || super.isWatched();
  }

  #resume() {
    this.#startIndex = Math.ceil((this.#position * FRAMES_PER_S) / this.#sampleRate);
    this.#startPosition = Math.round((this.#startIndex * this.#sampleRate) / FRAMES_PER_S);
    this.#trackOffset = this.#nextTrack;
    this.#noteOffset = this.#nextNote;
  }

  /** @param {string | Uint8Array<ArrayBuffer>} data */
  #transmit(data) {
    if (this.#waiting) this.#waiting.push(data);
    else if (this.state === "open") this.#write(data);
  }

  /** A socket starts to close some time before it says so. @param {string | Uint8Array<ArrayBuffer>} data */
  #write(data) {
    if (this.socket?.readyState === SOCKET_OPEN) this.socket.send(data);
  }
}

/** Turn a frame's base64 into numbers. @param {any} frame @returns {api.Frame} */
function unpack(frame) {
  if (!frame.cochleagram) return frame;
  /** @param {string} text @param {number} step */
  const numbers = (text, step) => Float32Array.from(atob(text), (byte) => byte.charCodeAt(0) * step);
  frame.cochleagram = numbers(frame.cochleagram, -0.5);
  for (const pitch of frame.pitches) pitch.mask = numbers(pitch.mask, 1 / 255);
  return frame;
}

/** The server's root, over HTTP and with its query. @param {string | URL} given */
function serverUrl(given) {
  const url = new URL(given);
  if (!/^(http|ws)s?:$/.test(url.protocol)) {
    throw new TypeError(`"${given}" is not a server's URL, such as "ws://127.0.0.1:8765".`);
  }
  url.protocol = url.protocol.replace("ws", "http");
  url.pathname = url.pathname.replace(/\/?$/, "/");
  url.hash = "";
  return url;
}

/** Where a page's own server may be. It offers this module at its root, which a proxy may put under a prefix. */
function defaultServers() {
  const origin = globalThis.location?.origin;
  if (!origin?.startsWith("http")) return ["ws://127.0.0.1:8765"];
  const home = import.meta.url ?? "";
  const isServed = home.startsWith(`${origin}/`) && /\/rtpitch\.js(\?|$)/.test(home);
  return [...new Set([new URL(isServed ? "." : "/", isServed ? home : origin).href, `${origin}/`])];
}

/** @param {URL} server @param {string} route @param {Record<string, unknown>} query */
function socketUrl(server, route, query) {
  const url = new URL(route + server.search, server);
  url.protocol = url.protocol.replace("http", "ws");
  for (const [name, value] of Object.entries(query)) {
    if (value !== undefined && value !== null) url.searchParams.set(name, String(value));
  }
  return url;
}

/** Why a server that is up will not have us, if that is so. @param {URL} server */
async function findRefusal(server) {
  const signal = AbortSignal.timeout(PROBE_MS);
  /** @param {string} route */
  const ask = (route) =>
    fetch(new URL(route + server.search, server), { signal }).then((answer) => answer.json());
  try {
    // Any page may read /healthz, but only an allowed one the other routes.
    if (!(await ask("healthz")).status) return;
    const answer = await ask("v1/info").catch(() => undefined);
    if (answer?.code === "forbidden") return new RtpitchError(answer.code, answer.message);
    const page = globalThis.location?.origin;
    // The second look rules out a server that went away in between.
    if (answer || !page || page === server.origin || !(await ask("healthz")).status) return;
    const remedy = `start the server with --allow-origin ${page}`;
    return new RtpitchError("forbidden", `${server.origin} does not allow this page; ${remedy}.`);
  } catch {
    return;
  }
}

// Runs on the audio thread, and posts blocks of about 10 ms.
const CAPTURE_WORKLET = `
registerProcessor("rtpitch-capture", class extends AudioWorkletProcessor {
  block = new Float32Array(128 * Math.ceil(sampleRate / 12800));
  filled = 0;
  process([[samples = new Float32Array(128)]]) {
    for (const sample of samples) {
      this.block[this.filled++] = sample;
      if (this.filled === this.block.length) {
        this.port.postMessage(this.block);
        this.filled = 0;
      }
    }
    return true;
  }
});`;

/** @type {typeof api.listen} */
export function listen(options = {}) {
  return new Stream("v1/listen", options, { channel: options.channel });
}

/** @type {typeof api.push} */
export function push(options) {
  return new Pusher(options ?? {});
}

/** @type {typeof api.pushMedia} */
export async function pushMedia(media, options = {}) {
  const [track] = media.getAudioTracks();
  if (!track) throw new TypeError("The MediaStream has no audio track.");
  const context = new AudioContext({ sampleRate: track.getSettings().sampleRate });
  const worklet = URL.createObjectURL(new Blob([CAPTURE_WORKLET], { type: "text/javascript" }));
  try {
    await context.audioWorklet.addModule(worklet);
    const capture = new AudioWorkletNode(context, "rtpitch-capture", {
      numberOfOutputs: 0,
      channelCount: 1,
      channelCountMode: "explicit",
    });
    context.createMediaStreamSource(media).connect(capture);
    const { sampleRate } = context;
    const maxBacklogBytes = MAX_LIVE_BACKLOG_S * sampleRate * Float32Array.BYTES_PER_ELEMENT;
    const stream = new Pusher({ ...options, sampleRate }, maxBacklogBytes);
    capture.port.onmessage = (event) => {
      if (track.readyState === "live" && !stream.ending) stream.send(event.data);
    };
    // A track that the page itself stops fires no event.
    const watch = setInterval(() => {
      // A failure to end is also an "error" event.
      if (track.readyState === "ended" && !stream.ending) stream.end().catch(() => {});
    }, TRACK_CHECK_MS);
    stream.on("state", (state) => {
      if (state !== "closed") return;
      clearInterval(watch);
      context.close();
    });
    return stream;
  } catch (error) {
    context.close();
    throw error;
  } finally {
    URL.revokeObjectURL(worklet);
  }
}

/** @type {typeof api.openMicrophone} */
export async function openMicrophone(deviceId) {
  if (!globalThis.navigator?.mediaDevices) {
    throw new DOMException("Browsers offer the microphone only on localhost or HTTPS.", "SecurityError");
  }
  const unprocessed = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
  return navigator.mediaDevices.getUserMedia({
    audio: { ...unprocessed, deviceId: deviceId ? { exact: deviceId } : undefined },
  });
}

/** @type {typeof api.hzToMidi} */
export function hzToMidi(hz, a4Hz = 440) {
  return 69 + 12 * Math.log2(hz / a4Hz);
}

/** @type {typeof api.midiToHz} */
export function midiToHz(midi, a4Hz = 440) {
  return a4Hz * 2 ** ((midi - 69) / 12);
}

/** @type {typeof api.nearestNote} */
export function nearestNote(hz, a4Hz = 440) {
  const midi = hzToMidi(hz, a4Hz);
  const nearest = Math.round(midi);
  const octave = Math.floor(nearest / 12);
  return { name: `${NOTE_NAMES[nearest - 12 * octave]}${octave - 1}`, cents: 100 * (midi - nearest) };
}

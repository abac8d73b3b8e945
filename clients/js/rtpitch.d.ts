export interface Pitch {
  hz: number;
  /** From 0 to 1. */
  confidence: number;
  /** The same along one unbroken contour. */
  track: number;
  /** With `masks`: the talker. */
  voice?: 1 | 2;
  /** With `masks`: this pitch's share of each channel of the cochleagram, from 0 to 1. */
  mask?: Float32Array;
}

/** The 10 ms of audio around `time` (seconds). */
export interface Frame {
  index: number;
  time: number;
  /** RMS level in dBFS. */
  level_db: number;
  /** None, one or two, most confident first. */
  pitches: Pitch[];
  /** With `masks`, in final frames: the level in dBFS of each channel in `Hello.centres_hz`. */
  cochleagram?: Float32Array;
}

/** The nulls are for a channel that has no stream yet. */
export interface Hello {
  protocol: number;
  version: string;
  channel: string | null;
  sample_rate: number | null;
  latency_ms: number | null;
  settings: {
    method: string;
    latency_ms: number;
    fmin: number;
    fmax: number;
    voices: number;
    floor_db: number;
  } | null;
  /** With `masks`: the centre frequency of each auditory channel. Otherwise null. */
  centres_hz: number[] | null;
}

/** The frames from `first` to `last`, both included, will never come. */
export interface Gap {
  first: number;
  last: number;
  reason: string;
}

/** What the channel's source is doing. */
export interface Status {
  state: "waiting" | "live" | "lost" | "ended";
  message: string;
}

/** What the connection is doing. Nothing follows "closed". */
export type State = "connecting" | "open" | "reconnecting" | "closed";

export interface Events {
  state: State;
  /** Comes again after a reconnection, and when a new stream starts on the channel. */
  hello: Hello;
  frame: Frame;
  /** Early guesses at the frames that are not final yet. Each list replaces the one before. */
  interim: Frame[];
  gap: Gap;
  status: Status;
  /** Something is wrong with the audio, but the stream goes on. */
  warning: { code: string; message: string };
  /** Why a connection failed. Another will be tried. */
  retry: RtpitchError;
  /** The stream is over, and trying again would not help. */
  error: RtpitchError;
  /** Each block of samples given to `send`, or taken from a `MediaStream`: for level meters. */
  audio: Float32Array | Int16Array;
}

export interface ConnectOptions {
  /** The server, as an http(s) or ws(s) URL. Default: this page's origin, or ws://127.0.0.1:8765 in Node. */
  url?: string | URL;
  token?: string;
  /** Ask for "interim" events. */
  interim?: boolean;
  /** Ask for the cochleagram, and for a mask and a voice with each pitch. */
  masks?: boolean;
  /** Have the server send this many frames in each message. They are still delivered one by one. */
  batch?: number;
  /** Default: true. */
  reconnect?: boolean;
  /** For Node before 22: the class from the `ws` package. */
  WebSocket?: unknown;
}

export interface ListenOptions extends ConnectOptions {
  /** Default: the server's own source. */
  channel?: string;
}

export interface TrackOptions extends ConnectOptions {
  method?: string;
  latencyMs?: number;
  fmin?: number;
  fmax?: number;
  voices?: number;
  floorDb?: number;
  /** Let others listen to the frames, as a channel of this name. */
  publish?: string;
}

export interface PushOptions extends TrackOptions {
  sampleRate: number;
  /** Default: 1. Several channels are interleaved. */
  channels?: number;
  /** "f32le" (the default) takes a Float32Array, and "s16le" an Int16Array. */
  encoding?: "f32le" | "s16le";
}

export class RtpitchError extends Error {
  constructor(code: string, message: string);
  /** The server's error code, or "connection_lost". */
  readonly code: string;
}

/** Iterate with `for await` for the frames. Leaving the loop closes the stream; an error is thrown from it. */
export interface FrameStream extends AsyncIterable<Frame> {
  readonly state: State;
  /** Returns a function that removes the handler. */
  on<Type extends keyof Events>(type: Type, handler: (value: Events[Type]) => void): () => void;
  close(): void;
}

/**
 * Indexes and times count all the audio given to `send`, and track ids are never reused, even across a
 * reconnection. Audio sent while the server is away is dropped, and reported as a gap.
 */
export interface PushStream extends FrameStream {
  /** Any number of samples. There is no need to wait for the connection. */
  send(samples: Float32Array | Int16Array): void;
  /** Resolves when the last frame has been delivered and the stream is closed. */
  end(): Promise<void>;
}

/** Receive the frames of a channel. */
export function listen(options?: ListenOptions): FrameStream;

/** Send PCM and receive its frames. */
export function push(options: PushOptions): PushStream;

/** Send a `MediaStream` at its own rate, until its track ends or the stream is closed. Browsers only. */
export function pushMedia(media: MediaStream, options?: TrackOptions): Promise<PushStream>;

/** Ask for the microphone with echo cancellation, noise suppression and gain control off. */
export function openMicrophone(deviceId?: string): Promise<MediaStream>;

/** The MIDI note number of a frequency, with its fraction: 60 is middle C. */
export function hzToMidi(hz: number, a4Hz?: number): number;

export function midiToHz(midi: number, a4Hz?: number): number;

/** The closest note, such as "C#4", and how far the frequency lies above it. */
export function nearestNote(hz: number, a4Hz?: number): { name: string; cents: number };

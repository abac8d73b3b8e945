export interface Pitch {
  hz: number;
  /** From 0 to 1. */
  confidence: number;
  /** The same along one unbroken contour. */
  track: number;
  /** With `talkers` or `masks`, in final frames: the talker. */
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
  /** False in an "interim" event. Final frames leave it out. */
  final?: boolean;
}

/** A note as it begins, while it lasts and when it ends. Its figures are final in "note_off". */
export interface Note {
  type: "note_on" | "note_update" | "note_off";
  /** The same in all the events of one note. */
  id: number;
  /** The contour on which it began. */
  track: number;
  /** With `talkers` or `masks`: the talker. */
  voice: 1 | 2 | null;
  /** In seconds, as a frame's `time`. */
  start: number;
  end: number;
  /** Its centre, without vibrato or scoop. */
  hz: number;
  /** The semitone nearest to `hz`, which may change until the note ends. */
  midi: number;
  name: string;
  cents: number;
  level_db: number;
  /** The vibrato's rate, and how far it swings to either side. Null without vibrato. */
  vibrato_hz: number | null;
  vibrato_cents: number | null;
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
    focus: "any" | "voice";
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
  /** With `notes`. Every "note_on" gets its "note_off", even if the connection is lost. */
  note_on: Note;
  /** Every 50 ms while a note lasts: its running centre, for a tuner. */
  note_update: Note;
  note_off: Note;
  /** With `progress`: the server must compile before it can say hello. */
  preparing: { message: string };
  gap: Gap;
  status: Status;
  /** Something is wrong with the audio, but the stream goes on. */
  warning: { code: string; message: string };
  /** Why a connection failed. Another will be tried. With no handler, the console is told. */
  retry: RtpitchError;
  /** The stream is over, and trying again would not help. */
  error: RtpitchError;
  /** Each block of linear samples given to `send`, or taken from a `MediaStream`: for level meters. */
  audio: Float32Array | Int16Array;
}

export interface ConnectOptions {
  /**
   * The server, as an http(s) or ws(s) URL. Default: the page's origin, first under the folder that rtpitch.js
   * was loaded from; in Node, ws://127.0.0.1:8765.
   */
  url?: string | URL;
  token?: string;
  /** Ask for "interim" events. */
  interim?: boolean;
  /** Ask for the cochleagram, and for a mask and a voice with each pitch. */
  masks?: boolean;
  /** Ask for a voice with each pitch, without the masks. */
  talkers?: boolean;
  /** Ask for "note_on", "note_update" and "note_off" events. */
  notes?: boolean;
  /** The tuning by which notes are named. Default: 440. */
  a4Hz?: number;
  /** Ask for "preparing" events. */
  progress?: boolean;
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
  /** "voice" follows human voices only, and takes instruments for noise. */
  focus?: "any" | "voice";
  latencyMs?: number;
  fmin?: number;
  fmax?: number;
  voices?: number;
  floorDb?: number;
  /** Let others listen to the frames, as a channel of this name. */
  publish?: string;
}

export interface PushOptions extends TrackOptions {
  /** Required, unless the encoding is "wav". */
  sampleRate?: number;
  /** Default: 1. Several channels are interleaved. */
  channels?: number;
  /**
   * "f32le" (the default) takes a Float32Array, "s16le" an Int16Array, and the others a Uint8Array. A "wav"
   * stream never reconnects.
   */
  encoding?: "f32le" | "s16le" | "mulaw" | "alaw" | "wav";
}

export type Samples = Float32Array | Int16Array | Uint8Array;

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
  send(samples: Samples): void;
  /** Keep the stream and its channel open with no audio, until the next `send`. */
  pause(): void;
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

/** @import { Frame, Note, Pitch } from "../rtpitch.js" */
/** @import { GuideFilter } from "./guide-filter.js" */
/** @import { Moment } from "./history.js" */

import { settings } from "../settings.js";
import { VoiceFollower } from "./follower.js";
import { FRAMES_PER_S, History } from "./history.js";
import { MaskHistory } from "./mask-history.js";
import { centreAt, NoteHistory } from "./note-history.js";

const MS_PER_FRAME = 1000 / FRAMES_PER_S;
const STALE_MS = 400;
const COAST_FRAMES = 30;
const SNAP_FRAMES = 150;
const ECHO_FRAMES = 30;
const CLOCK_SETTLING_MS = 400;
// A longer wait between streams is shortened, so that it cannot push a take out of the history.
const LONGEST_PAUSE_FRAMES = 10 * FRAMES_PER_S;

/** One source's frames and notes on one time axis, across restarts of its stream, with a clock for smooth scrolling. */
export class Timeline {
  history = new History();
  notes = new NoteHistory();
  masks = new MaskHistory();
  /** The index of the latest final frame. */
  head = -1;
  /** The leading edge, as a fractional index that moves evenly though frames come in bursts. */
  now = 0;
  /** Whether two voices have sounded together for longer than an echo does. */
  hasDuet = false;
  /** @type {Moment[]} */
  #interim = [];
  /** @type {Moment["voices"]} */
  #latestVoices = [];
  #overlapFrames = 0;
  #follower = new VoiceFollower();
  /** What to add to the stream's indexes. @type {number | undefined} */
  #offset;
  #arrivedMs = -Infinity;
  #freshUntilMs = 0;
  #guide;

  /** @param {GuideFilter} guide */
  constructor(guide) {
    this.#guide = guide;
  }

  /** The stream's indexes and ids start anew. @param {number} [offset] by default, carry on in real time */
  restart(offset) {
    this.#offset = offset;
    this.#interim = [];
    this.#latestVoices = [];
    if (offset === 0) this.hasDuet = false;
    if (offset !== undefined) this.head = offset - 1;
    this.notes.restart(this.head + 1);
  }

  /** @param {Frame} frame */
  add(frame) {
    if (this.#offset !== undefined && frame.index + this.#offset <= this.head) this.restart();
    const nowMs = performance.now();
    const pause = Math.min(Math.ceil((nowMs - this.#arrivedMs) / MS_PER_FRAME), LONGEST_PAUSE_FRAMES);
    this.#offset ??= (this.head < 0 ? 0 : this.head + 1 + pause) - frame.index;
    const moment = this.#place(frame, (pitch, index) => !this.#guide.explains(pitch.hz, index));
    this.#follower.update(moment.index, moment.voices, this.notes, settings.follow);
    moment.lead = this.#follower.voice;
    this.history.put(moment);
    if (frame.cochleagram) this.masks.put(moment, frame.cochleagram);
    this.#overlapFrames = moment.voices.every(Boolean) ? this.#overlapFrames + 1 : 0;
    this.hasDuet ||= this.#overlapFrames > ECHO_FRAMES;
    this.#latestVoices = moment.voices;
    this.head = moment.index;
    this.#arrivedMs = nowMs;
    this.#freshUntilMs = nowMs + STALE_MS;
  }

  /** @param {Note} event */
  addNote(event) {
    const offset = this.#offset;
    if (offset === undefined) return;
    const [start, end] = [event.start, event.end].map((time) => Math.round(time * FRAMES_PER_S) + offset);
    const voice = event.voice ? event.voice - 1 : (this.#voiceOfTrack(event.track) ?? this.#follower.voice);
    const { id, hz, level_db: levelDb, vibrato_hz: rateHz, vibrato_cents: cents } = event;
    const vibrato = rateHz && cents ? { rateHz, cents } : undefined;
    if (this.#guide.soundsAt(start) && this.#voicedShare(voice, start, end) < 0.5) this.notes.remove(id);
    else this.notes.put(id, { voice, start, end, hz, levelDb, vibrato });
    if (event.type === "note_off") this.notes.close(id);
  }

  /** @param {Frame[]} frames */
  setInterim(frames) {
    /** @param {Pitch} pitch @param {number} index */
    const keeps = (pitch, index) =>
      !this.#guide.soundsAt(index) || this.#voiceOfTrack(pitch.track) !== undefined;
    this.#interim = this.#offset === undefined ? [] : frames.map((frame) => this.#place(frame, keeps));
  }

  /** The stream is known to have stopped. */
  expire() {
    this.#freshUntilMs = 0;
  }

  get isFresh() {
    return performance.now() < this.#freshUntilMs;
  }

  /** Guesses at what follows the head. */
  get interim() {
    return this.isFresh ? this.#interim.filter((moment) => moment.index > this.head) : [];
  }

  /** What a voice is judged by: the centre of its note, or between notes its pitch. @param {Moment} moment @param {number} voice */
  centreHz({ index, voices }, voice) {
    const pitch = voices[voice];
    const note = pitch && this.notes.at(index, voice);
    return note ? centreAt(note, index) : pitch?.hz;
  }

  /** Move the clock on. @param {number} elapsedMs */
  tick(elapsedMs) {
    const waited = (performance.now() - this.#arrivedMs) / MS_PER_FRAME;
    const goal = (this.interim.at(-1)?.index ?? this.head) + Math.min(waited, COAST_FRAMES);
    if (waited < COAST_FRAMES) this.now += elapsedMs / MS_PER_FRAME;
    const error = goal - this.now;
    if (Math.abs(error) > SNAP_FRAMES) this.now = goal;
    else if (this.isFresh) this.now += error * Math.min(1, elapsedMs / CLOCK_SETTLING_MS);
  }

  /**
   * Put each pitch in its talker's place. Interim frames name no talkers: there a contour stays where it is.
   * @param {Frame} frame @param {(pitch: Pitch, index: number) => boolean} keeps @returns {Moment}
   */
  #place(frame, keeps) {
    const index = frame.index + (this.#offset ?? 0);
    const pitches = frame.pitches.filter((pitch) => keeps(pitch, index));
    const lead = this.#follower.voice;
    const [first, second] = pitches.map(({ voice, track }) =>
      voice ? voice - 1 : this.#voiceOfTrack(track),
    );
    const surest = first ?? (second === undefined ? lead : 1 - second);
    const voices = [pitches[surest], pitches[1 - surest]];
    return { index, levelDb: frame.level_db, voices, surest, lead };
  }

  /** @param {number} track */
  #voiceOfTrack(track) {
    return [0, 1].find((voice) => this.#latestVoices[voice]?.track === track);
  }

  /** @param {number} voice @param {number} start @param {number} end */
  #voicedShare(voice, start, end) {
    const moments = this.history.between(start, end);
    return moments.filter(({ voices }) => voices[voice]).length / Math.max(1, moments.length);
  }
}

/** @import { MelodyNote } from "../melody/melody.js" */
/** @import { Sources } from "../sources/sources.js" */

import { toHz } from "../format.js";
import { GUIDE_HARMONICS } from "../take/guide-filter.js";
import { FRAMES_PER_S } from "../take/history.js";
import { audioContext, playbackDelayS } from "./context.js";

const VOLUME = 0.25;
// The time constant of each rise and fall, and the rest that parts a note from the next.
const FADE_S = 0.008;
const PARTING_S = 0.03;

/** Plays notes to sing by, and tells the take when its microphone may hear them. */
export class Guide {
  /** @type {(() => void) | undefined} */
  #silence;
  #sources;

  /** @param {Sources} sources */
  constructor(sources) {
    this.#sources = sources;
  }

  get isPlaying() {
    return this.#silence !== undefined;
  }

  /** @param {MelodyNote[]} notes @param {number} [origin] the audio context's time for their time 0 */
  play(notes, origin = audioContext().currentTime) {
    this.stop();
    const context = audioContext();
    context.resume();
    const periodicWave = new PeriodicWave(context, { imag: GUIDE_HARMONICS });
    const oscillator = new OscillatorNode(context, { periodicWave });
    const volume = new GainNode(context, { gain: 0 });
    oscillator.connect(volume).connect(context.destination);
    for (const { start, end, midi } of notes) {
      oscillator.frequency.setValueAtTime(toHz(midi), origin + start);
      volume.gain.setTargetAtTime(VOLUME, origin + start, FADE_S);
      volume.gain.setTargetAtTime(0, origin + Math.max(start, end - PARTING_S), FADE_S);
    }
    oscillator.start();
    oscillator.stop(origin + notes[notes.length - 1].end + PARTING_S);

    const indexAt = this.#takeClock();
    const filter = indexAt && this.#sources.take.guide;
    if (indexAt) {
      filter?.add(
        notes.map(({ start, end, midi }) => ({
          start: indexAt(origin + start),
          end: indexAt(origin + end),
          hz: toHz(midi),
        })),
      );
    }
    oscillator.onended = () => {
      volume.disconnect();
      this.#silence = undefined;
    };
    this.#silence = () => {
      const now = context.currentTime;
      volume.gain.cancelScheduledValues(now).setTargetAtTime(0, now, FADE_S);
      oscillator.onended = () => volume.disconnect();
      oscillator.stop(now + PARTING_S);
      if (indexAt) filter?.cut(indexAt(now));
    };
  }

  stop() {
    this.#silence?.();
    this.#silence = undefined;
  }

  /** From the context's times to the take's indexes, if its source can hear us. @returns {((time: number) => number) | undefined} */
  #takeClock() {
    const { recorder, kind, take } = this.#sources;
    if (recorder) return (time) => recorder.indexOfAnswer(time);
    if (kind !== "server") return undefined;
    return (time) =>
      take.timeline.head + (time - audioContext().currentTime + playbackDelayS()) * FRAMES_PER_S;
  }
}

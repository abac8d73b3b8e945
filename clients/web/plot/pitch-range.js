/** @import { Moment } from "../take/history.js" */
/** @import { Scene } from "./scene.js" */

import { parsePitch, toMidi } from "../format.js";
import { settings } from "../settings.js";

const MIN_SPAN = 14;
const MARGIN = 2.5;
// The range shrinks only when this much of it is spare, so that it does not breathe with every note.
const SLACK = 7;
// For the words below a melody, and the score above it.
const MELODY_ROOM = [-1, 2];
const STRAY_FRAMES = 6;
const EASING_MS = 220;

/** The plot's vertical extent, in MIDI note numbers. */
export class PitchRange {
  low = 45;
  high = 72;
  #goal = [this.low, this.high];

  /** @param {Pick<Scene, "moments" | "target" | "melody">} scene @param {number} elapsedMs */
  update({ moments, target, melody }, elapsedMs) {
    if (settings.range === "fixed") this.#fix();
    else
      this.#follow(moments, [
        ...target,
        ...melody.flatMap(({ midi }) => MELODY_ROOM.map((room) => midi + room)),
      ]);
    const step = 1 - Math.exp(-elapsedMs / EASING_MS);
    /** @param {number} from @param {number} to */
    const ease = (from, to) => (Math.abs(to - from) < 0.01 ? to : from + step * (to - from));
    this.low = ease(this.low, this.#goal[0]);
    this.high = ease(this.high, this.#goal[1]);
  }

  #fix() {
    const { lowest, highest, a4Hz } = settings;
    const ends = [lowest, highest].map((text) => toMidi(parsePitch(text) ?? a4Hz));
    this.#goal = [Math.min(...ends) - 1, Math.max(...ends) + 1];
  }

  /** @param {Moment[]} moments @param {number[]} aims */
  #follow(moments, aims) {
    const pitches = moments.flatMap(({ voices }) => voices.flatMap((pitch) => pitch?.hz ?? []));
    const sorted = Float64Array.from(pitches).sort();
    const ends =
      sorted.length > 2 * STRAY_FRAMES
        ? [sorted[STRAY_FRAMES], sorted[sorted.length - 1 - STRAY_FRAMES]]
        : [];
    const wanted = [...ends.map(toMidi), ...aims];
    if (wanted.length === 0) return;
    const [low, high] = [Math.min(...wanted), Math.max(...wanted)];
    const margin = Math.max(MARGIN, (MIN_SPAN - (high - low)) / 2);
    const [goalLow, goalHigh] = this.#goal;
    const fits = low > goalLow + 1 && high < goalHigh - 1;
    if (!fits || goalHigh - goalLow > high - low + 2 * margin + SLACK)
      this.#goal = [low - margin, high + margin];
  }
}

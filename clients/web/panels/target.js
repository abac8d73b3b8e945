// A note or a band to aim for, and how much of the take was on it.

/** @import { Guide } from "../sound/guide.js" */
/** @import { Moment } from "../take/history.js" */
/** @import { Timeline } from "../take/timeline.js" */
/** @import { Aim } from "./tuner.js" */

import { clamp, control, element, fillBar, setText } from "../dom.js";
import { noteText, parsePitch, percentText, toHz, toMidi } from "../format.js";
import { settings } from "../settings.js";

const TONE_S = 1.5;

/** @param {Guide} guide */
export function bindTarget(guide) {
  element("hear-target").onclick = () => {
    const notes = targetNotes().map((midi, at) => ({ start: at * TONE_S, end: (at + 1) * TONE_S, midi }));
    if (notes.length > 0) guide.play(notes);
    else control("target").focus();
  };
}

/** The target's edges as MIDI note numbers, or an empty list. The tolerance widens a note but not a band. */
export function targetEdges() {
  const notes = targetNotes();
  return notes.length === 1
    ? [-1, 1].map((side) => notes[0] + (side * settings.toleranceCents) / 100)
    : notes;
}

/** @returns {Aim | undefined} */
export function targetAim() {
  const [low, high] = targetNotes();
  if (low === undefined) return undefined;
  return {
    name: high === undefined ? targetName(low) : "the band",
    toleranceCents: high === undefined ? settings.toleranceCents : 0,
    centsFrom: (hz) => 100 * (toMidi(hz) - clamp(toMidi(hz), low, high ?? low)),
  };
}

/**
 * A note is judged by the centre of what was sung, and a band by each frame, as speech has no notes.
 * @param {Timeline} timeline @param {Moment[]} moments those that count @param {number[]} voices those to show
 */
export function showTarget(timeline, moments, voices) {
  const notes = targetNotes();
  const [lowHz, highHz] = targetEdges().map(toHz);
  const shares = [0, 1].map((voice) => {
    if (notes.length === 0 || !voices.includes(voice)) return undefined;
    const heard = moments.flatMap(
      (moment) => (notes.length === 1 ? timeline.centreHz(moment, voice) : moment.voices[voice]?.hz) ?? [],
    );
    return heard.filter((hz) => hz >= lowHz && hz <= highHz).length / heard.length;
  });
  shares.forEach((share, voice) => {
    element(`share-row-${voice + 1}`).hidden = share === undefined;
    fillBar(`share-fill-${voice + 1}`, share ?? 0);
    setText(`share-${voice + 1}`, share === undefined ? "–" : percentText(share));
  });
  const help =
    notes.length > 0
      ? `Aim for ${lowHz.toFixed(0)}–${highHz.toFixed(0)} Hz.`
      : "Give one note or frequency, or two for a band.";
  setText("target-help", help);
  setText("target-brief", notes.map(targetName).join(" – "));
}

function targetNotes() {
  const pitchesHz = [settings.target, settings.targetTop].flatMap((text) => parsePitch(text) ?? []);
  return pitchesHz.map(toMidi).sort((a, b) => a - b);
}

/** @param {number} midi */
function targetName(midi) {
  return Math.abs(midi - Math.round(midi)) < 0.005 ? noteText(midi) : `${Number(toHz(midi).toFixed(1))} Hz`;
}

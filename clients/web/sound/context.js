import { settings } from "../settings.js";
import { MAX_SAMPLE_RATE } from "../take/tape.js";

/** @type {AudioContext | undefined} */
let context;

/** The guide and the microphone share one context, and so one clock. */
export function audioContext() {
  context ??= new AudioContext();
  if (context.sampleRate > MAX_SAMPLE_RATE) {
    context.close();
    context = new AudioContext({ sampleRate: MAX_SAMPLE_RATE });
  }
  return context;
}

/** From playing a sound to its being heard. */
export function playbackDelayS() {
  const { baseLatency, outputLatency = 0 } = audioContext();
  return baseLatency + outputLatency + settings.extraDelayMs / 1000;
}

/** @import { Tape } from "../take/tape.js" */
/** @import { Notice } from "./session.js" */

import { openMicrophone } from "../rtpitch.js";
import { settings } from "../settings.js";
import { audioContext, playbackDelayS } from "../sound/context.js";
import { FRAMES_PER_S } from "../take/history.js";

/** @type {Record<string, [title: string, text: string]>} */
const FAULTS = {
  NotAllowedError: ["The microphone was denied", "Allow it in the address bar, then choose My mic again."],
  NotFoundError: ["No microphone was found", "Plug one in."],
  NotReadableError: ["The microphone cannot be opened", "Another program may be using it."],
};

/** @type {Promise<void> | undefined} */
let workletLoaded;

/** One unbroken recording from this browser's microphone, onto the end of a tape. */
export class Recorder {
  /** The audio context's time at the end of the tape. */
  time = 0;
  #captureDelayS = 0;
  #stopped = new AbortController();
  #tape;

  /** @param {Tape} tape at the audio context's rate */
  constructor(tape) {
    this.#tape = tape;
  }

  /**
   * Resolves when audio has begun to come, or on `stop`.
   * @param {() => void} onAudio @param {() => void} onLost called if the device goes away
   */
  async start(onAudio, onLost) {
    const { signal } = this.#stopped;
    const context = audioContext();
    // Without a worklet the page is not secure, which opening the microphone explains.
    workletLoaded ??= context.audioWorklet?.addModule(new URL("capture-worklet.js", import.meta.url));
    await workletLoaded;
    const media = await openChosenMicrophone();
    const [track] = media.getAudioTracks();
    if (signal.aborted) return track.stop();
    context.resume();
    this.#captureDelayS = /** @type {{latency?: number}} */ (track.getSettings()).latency ?? 0;
    const source = context.createMediaStreamSource(media);
    const mono = { numberOfOutputs: 0, channelCount: 1, channelCountMode: /** @type {const} */ ("explicit") };
    const capture = new AudioWorkletNode(context, "capture", mono);
    source.connect(capture);
    track.addEventListener("ended", onLost, { signal });
    await new Promise((resolve) => {
      capture.port.onmessage = ({ data }) => {
        this.#tape.append(data.samples);
        this.time = data.time;
        onAudio();
        resolve(undefined);
      };
      signal.addEventListener("abort", () => {
        track.stop();
        source.disconnect();
        capture.port.onmessage = null;
        capture.port.postMessage("stop");
        resolve(undefined);
      });
    });
  }

  stop() {
    this.#stopped.abort();
  }

  /** Where on the tape someone lands who sings with a sound played at this time of the context. @param {number} time */
  indexOfAnswer(time) {
    const delayS = playbackDelayS() + this.#captureDelayS;
    return (this.#tape.length / this.#tape.sampleRate + time - this.time + delayS) * FRAMES_PER_S;
  }
}

/** @param {Error} error from `start` @returns {Notice} */
export function microphoneNotice(error) {
  const [title, text] = FAULTS[error.name] ?? ["The microphone is not available", error.message];
  return { label: "No microphone", tone: "bad", title, text };
}

async function openChosenMicrophone() {
  try {
    return await openMicrophone(settings.microphone);
  } catch (error) {
    // The one that was chosen has been unplugged.
    if (/** @type {Error} */ (error).name === "OverconstrainedError") return openMicrophone();
    throw error;
  }
}

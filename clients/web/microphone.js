/** @import { Session } from "./session.js" */

import { openMicrophone, pushMedia } from "./rtpitch.js";
import { server } from "./server.js";
import { trackOptions } from "./settings.js";

/** @type {Record<string, [title: string, text: string]>} */
const FAULTS = {
  NotAllowedError: ["The microphone was denied", "Allow it in the address bar, then choose My mic again."],
  NotFoundError: ["No microphone was found", "Plug one in."],
  NotReadableError: ["The microphone cannot be opened", "Another program may be using it."],
};

/** Track this browser's microphone for as long as the session lasts. @param {Session} session */
export async function startMicrophone(session) {
  const { signal } = session.lifetime;
  const retryWhenPluggedIn = () =>
    navigator.mediaDevices.addEventListener("devicechange", () => startMicrophone(session), {
      signal,
      once: true,
    });
  session.notice = {
    label: "Waiting",
    title: "Waiting for the microphone",
    text: "Allow it when the browser asks.",
  };
  try {
    const media = await openMicrophone();
    const [track] = media.getAudioTracks();
    if (signal.aborted) return track.stop();
    signal.addEventListener("abort", () => track.stop());
    // The browser falls back on another input if there is one.
    track.addEventListener("ended", () => startMicrophone(session), { signal });
    const stream = await pushMedia(media, { ...server, ...trackOptions(), interim: true });
    stream.on("error", () => track.stop());
    session.attach(stream);
  } catch (error) {
    if (!(error instanceof Error)) throw error;
    const [title, text] = FAULTS[error.name] ?? ["The microphone is not available", error.message];
    session.notice = { label: "No microphone", tone: "bad", title, text };
    if (error.name === "NotFoundError") retryWhenPluggedIn();
  }
}

// A file is decoded here and sent in step with its playback, so the plot's times are the file's own.

/** @import { PushStream } from "./rtpitch.js" */
/** @import { Session } from "./session.js" */

import { element, setText } from "./dom.js";
import { FRAMES_PER_S, HISTORY_MINUTES } from "./history.js";
import { push } from "./rtpitch.js";
import { server } from "./server.js";
import { trackOptions } from "./settings.js";

const SAMPLE_RATE = 48_000;
const HOP = SAMPLE_RATE / FRAMES_PER_S;
const SEND_INTERVAL_MS = 20;

/** Play and track a file for as long as the session lasts. @param {Session} session @param {File} file */
export async function startPlayback(session, file) {
  const { signal } = session.lifetime;
  const player = element("player", HTMLAudioElement);
  const url = URL.createObjectURL(file);
  signal.addEventListener("abort", () => {
    player.removeAttribute("src");
    player.load();
    URL.revokeObjectURL(url);
  });
  setText("file-name", file.name);
  session.notice = { label: "Reading", title: "Reading the file…" };
  /** @param {string} text */
  const refuse = (text) => {
    session.notice = { label: "No audio", tone: "bad", title: `Cannot use ${file.name}`, text };
  };
  try {
    await new Promise((resolve, reject) => {
      player.addEventListener("loadedmetadata", resolve, { signal });
      player.addEventListener("error", reject, { signal });
      player.src = url;
    });
    // A browser's own recordings state no length.
    if (Number.isFinite(player.duration) && player.duration > 60 * HISTORY_MINUTES) {
      return refuse(
        `It is longer than ${HISTORY_MINUTES} minutes. The command "rtpitch track" takes any length.`,
      );
    }
    const audio = await new OfflineAudioContext(1, 1, SAMPLE_RATE).decodeAudioData(await file.arrayBuffer());
    if (signal.aborted) return;
    follow(session, player, audio);
  } catch {
    return refuse("It is not audio that this browser can decode.");
  }
  session.notice = { label: "Ready", title: "Press play" };
  // Where the browser refuses to start by itself, the notice stays.
  await player.play().catch(() => {});
}

/** Each stretch of playing is one stream. @param {Session} session @param {HTMLAudioElement} player @param {AudioBuffer} audio */
function follow(session, player, audio) {
  const { signal } = session.lifetime;
  /** @type {PushStream | undefined} */
  let stream;
  let sent = 0;

  /** @param {number} seconds */
  const sendUpTo = (seconds) => {
    const end = Math.min(audio.length, Math.round(seconds * SAMPLE_RATE));
    if (end <= sent || !stream) return;
    stream.send(mono(audio, sent, end));
    sent = end;
  };
  const start = () => {
    if (stream || player.paused) return;
    const index = Math.floor(player.currentTime * FRAMES_PER_S);
    sent = index * HOP;
    stream = push({ ...server, ...trackOptions(), sampleRate: SAMPLE_RATE });
    session.attach(stream, index);
  };
  const stop = () => {
    if (player.ended) sendUpTo(audio.duration);
    // The session hears of a failure as an event.
    stream?.end().catch(() => {});
    stream = undefined;
    session.notice = { label: player.ended ? "Ended" : "Paused" };
  };
  player.addEventListener("playing", start, { signal });
  player.addEventListener("seeked", start, { signal });
  player.addEventListener("seeking", stop, { signal });
  player.addEventListener("pause", stop, { signal });
  // Running ahead by the tracker's latency makes each frame final as it is heard.
  const timer = setInterval(
    () => sendUpTo(player.currentTime + (session.hello?.latency_ms ?? 0) / 1000),
    SEND_INTERVAL_MS,
  );
  signal.addEventListener("abort", () => clearInterval(timer));
}

/** @param {AudioBuffer} audio @param {number} start @param {number} end */
function mono(audio, start, end) {
  const mix = new Float32Array(end - start);
  for (let channel = 0; channel < audio.numberOfChannels; channel++) {
    const samples = audio.getChannelData(channel);
    for (let at = 0; at < mix.length; at++) mix[at] += samples[start + at] / audio.numberOfChannels;
  }
  return mix;
}

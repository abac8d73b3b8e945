/** @import { Notice } from "../sources/session.js" */
/** @import { Sources } from "../sources/sources.js" */

import { create, element, setText } from "../dom.js";
import { BadFile } from "../errors.js";
import { percentText } from "../format.js";
import { isRefusal } from "../sources/session.js";
import { FRAMES_PER_S } from "../take/history.js";

const DEFAULT_CHANNEL = "default";
const SILENCE_FRAMES = 3 * FRAMES_PER_S;
const STATUS_NOTICES = {
  waiting: { label: "Waiting", title: "Waiting for audio" },
  lost: { label: "No audio", title: "The source is not available" },
  ended: { label: "Ended", title: "The stream has ended" },
};
const PREPARING = {
  label: "Preparing",
  title: "The server is compiling its tracker",
  text: "This happens once on each machine, and can take a minute.",
};

/** About a file that the user gave. It outranks what the source has to say. @type {Omit<Notice, "label"> | undefined} */
let fileNotice;

/** Say that a file is being read, and if that fails, why, until the next click. @param {File} file @param {() => Promise<void>} read */
export async function whileReading(file, read) {
  const reading = { title: `Reading ${file.name}…` };
  fileNotice = reading;
  try {
    await read();
  } catch (error) {
    // The browser gives a DOMException for a folder, or a file that has gone.
    if (!(error instanceof BadFile || error instanceof DOMException)) throw error;
    const failure = { title: `Cannot use ${file.name}`, text: error.message };
    fileNotice = failure;
    addEventListener("click", () => dismiss(failure), { once: true, capture: true });
  } finally {
    dismiss(reading);
  }
}

/** @param {object} notice */
function dismiss(notice) {
  if (fileNotice === notice) fileNotice = undefined;
}

/** Say what state the source is in. @param {Sources} sources @param {boolean} isPlaying */
export function showNotice(sources, isPlaying) {
  const { session, take } = sources;
  const notice =
    session.notice ??
    describeFault(sources) ??
    (take.isLive ? describeLive(sources) : describeEnded(sources, isPlaying));
  const { channel, settings } = (!session.error && session.hello) || {};
  const name = take.name ?? (channel === DEFAULT_CHANNEL ? undefined : channel);
  element("connection").dataset.tone = notice.tone ?? "";
  setText("connection-text", notice.label);
  setText(
    "connection-detail",
    [name, settings?.method, settings && `${settings.latency_ms} ms`].filter(Boolean).join(" · "),
  );
  const { title, text } = fileNotice ?? notice;
  element("notice").hidden = !title;
  setText("notice-title", title ?? "");
  showWithCode(element("notice-text"), text ?? "");
  element("token-form").hidden = session.error?.code !== "unauthorized";
}

/** Messages put commands between backticks. @param {HTMLElement} target @param {string} text */
function showWithCode(target, text) {
  const pieces = text.split(/`([^`]+)`/);
  if (target.textContent === pieces.join("")) return;
  target.replaceChildren(...pieces.map((piece, at) => (at % 2 ? create("code", piece) : piece)));
}

/** @param {Sources} sources @returns {Notice | undefined} */
function describeFault({ session: { error, hello, isPreparing } }) {
  if (!error) return isPreparing ? PREPARING : undefined;
  if (error.code === "unauthorized") {
    return {
      label: "Locked",
      tone: "bad",
      title: "This server needs an access token",
      text: "Enter it above.",
    };
  }
  if (isRefusal(error.code))
    return { label: "Refused", tone: "bad", title: "The server refused", text: error.message };
  const title = hello ? "Lost the server" : "Cannot reach the server";
  return { label: "Reconnecting", tone: "bad", title, text: `${error.message} Trying again by itself.` };
}

/** @param {Sources} sources @returns {Notice} */
function describeLive({ session: { status, hello, warning, silentFrames }, take }) {
  if (!hello) return { label: "Connecting", title: "Connecting…" };
  if (status && status.state !== "live") {
    const hint = hello.channel === DEFAULT_CHANNEL ? " You can also choose My mic, File or Demo." : "";
    return { ...STATUS_NOTICES[status.state], text: status.message + hint };
  }
  if (warning) return { label: "Live", title: "Something is wrong with the audio", text: warning };
  if (!take.timeline.isFresh) return { label: "Waiting" };
  if (silentFrames >= SILENCE_FRAMES) {
    return {
      label: "Silent",
      title: "Hearing only silence",
      text: "Check that the input is on and not muted.",
    };
  }
  return { label: "Live", tone: "good" };
}

/** @param {Sources} sources @param {boolean} isPlaying @returns {Notice} */
function describeEnded({ feed, kind }, isPlaying) {
  if (feed && !feed.isDone) return { label: `Analysing ${percentText(feed.progress)}` };
  if (isPlaying) return { label: "Playing", tone: "good" };
  return { label: kind === "file" ? "Ready" : "Stopped" };
}

/** @import { Notice, Session } from "./session.js" */

import { element, setText } from "./dom.js";
import { FRAMES_PER_S } from "./history.js";

const DEFAULT_CHANNEL = "default";
const SILENCE_FRAMES = 3 * FRAMES_PER_S;
const STATUS_NOTICES = {
  waiting: { label: "Waiting", title: "Waiting for audio" },
  lost: { label: "No audio", title: "The source is not available" },
  ended: { label: "Ended", title: "The stream has ended" },
};

/** Say what state the session is in. @param {Session} session */
export function showNotice(session) {
  const { label, tone, title, text } = session.notice ?? describe(session);
  const { channel, settings } = (!session.error && session.hello) || {};
  const details = settings ? [settings.method, `${settings.latency_ms} ms`] : [];
  element("connection").dataset.tone = tone ?? "";
  setText("connection-text", label);
  setText(
    "connection-detail",
    [...(channel && channel !== DEFAULT_CHANNEL ? [channel] : []), ...details].join(" · "),
  );
  element("notice").hidden = !title;
  setText("notice-title", title ?? "");
  setText("notice-text", text ?? "");
  element("token-form").hidden = session.error?.code !== "unauthorized";
}

/** @param {Session} session @returns {Notice} */
function describe({ stream, error, status, hello, warning, timeline, silentFrames }) {
  if (error?.code === "unauthorized") {
    return {
      label: "Locked",
      tone: "bad",
      title: "This server needs an access token",
      text: "Enter it above.",
    };
  }
  if (error && stream?.state === "closed") {
    return { label: "Stopped", tone: "bad", title: "The server refused", text: error.message };
  }
  if (error) {
    const title = hello ? "Lost the server" : "Cannot reach the server";
    return { label: "Reconnecting", tone: "bad", title, text: `${error.message} Trying again by itself.` };
  }
  if (!hello) return { label: "Connecting", title: "Connecting…", text: "" };
  if (status && status.state !== "live") {
    const hint = hello.channel === DEFAULT_CHANNEL ? " You can also choose My mic, File or Demo." : "";
    return { ...STATUS_NOTICES[status.state], text: status.message + hint };
  }
  if (warning) return { label: "Live", title: "Something is wrong with the audio", text: warning };
  if (!timeline.isFresh) return { label: "Waiting" };
  if (silentFrames >= SILENCE_FRAMES) {
    return {
      label: "Silent",
      title: "Hearing only silence",
      text: "Check that the input is on and not muted.",
    };
  }
  return { label: "Live", tone: "good" };
}

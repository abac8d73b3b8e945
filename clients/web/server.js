// Where the server is, what it offers, and what the page asks of it.

import { parsePitch } from "./format.js";
import { settings } from "./settings.js";

/**
 * @typedef {object} Info
 * @property {string[]} channels
 * @property {string} default_method
 * @property {Record<string, {fmin: number, fmax: number, focus: string[]}>} method_details
 */

const TOKEN_KEY = "rtpitch.token";

/** Options for every connection. The URL is the page's folder, so that a proxy may add a prefix. */
export const server = {
  url: new URL(".", location.href),
  token: /** @type {string | undefined} */ (undefined),
  masks: false,
  talkers: true,
  notes: true,
  progress: true,
};

/** The server's last answer to `loadInfo`. @type {Info | undefined} */
export let info;

/** Keep a token for this tab. With none given, recall the last. @param {string | null} token */
export function useToken(token) {
  server.token = token ?? undefined;
  try {
    if (token) sessionStorage.setItem(TOKEN_KEY, token);
    else server.token = sessionStorage.getItem(TOKEN_KEY) ?? undefined;
  } catch {
    // Storage is blocked: the token lasts until the page is reloaded.
  }
}

export async function loadInfo() {
  const url = new URL("v1/info", server.url);
  if (server.token) url.searchParams.set("token", server.token);
  // The stream reports a lost server, and its next hello brings us back here.
  const answer = await fetch(url)
    .then((response) => (response.ok ? response.json() : undefined))
    .catch(() => undefined);
  info = answer ?? info;
}

/** Whether the chosen method can listen for voices alone. */
export function knowsVoices() {
  return info?.method_details[settings.method || info.default_method]?.focus.includes("voice") ?? true;
}

/** The tracker's options for audio that this page sends. @param {string} focus as the user chose it */
export function trackOptions(focus) {
  const { method, latencyMs, voices, fmin, fmax, floorDb } = settings;
  return {
    method: method || undefined,
    focus: /** @type {"voice" | "any"} */ (knowsVoices() ? focus : "any"),
    latencyMs: latencyMs ? Number(latencyMs) : undefined,
    voices,
    fmin: parsePitch(fmin),
    fmax: parsePitch(fmax),
    floorDb: floorDb ? Number(floorDb) : undefined,
  };
}

// Where the server is, and what it offers.

import { element } from "./dom.js";
import { control, settings } from "./settings.js";

const TOKEN_KEY = "rtpitch.token";

/** Options for every connection. The URL is the page's folder, so that a proxy may add a prefix. */
export const server = {
  url: new URL(".", location.href),
  token: /** @type {string | undefined} */ (undefined),
  masks: false,
};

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

/** Fill the lists of methods and channels. */
export async function loadChoices() {
  const url = new URL("v1/info", server.url);
  if (server.token) url.searchParams.set("token", server.token);
  /** @type {{methods: string[], channels: string[]} | undefined} */
  const info = await fetch(url)
    .then((response) => (response.ok ? response.json() : undefined))
    .catch(() => undefined);
  // The stream reports a lost server, and its next hello brings us back here.
  if (!info) return;
  const methods = info.methods.map((name) => new Option(name));
  control("method").replaceChildren(new Option("Default", ""), ...methods);
  control("method").value = settings.method;
  element("channels").replaceChildren(...info.channels.map((name) => new Option(name)));
}

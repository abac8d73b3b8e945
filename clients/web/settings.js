// The user's choices: each is bound to the control of its name, and kept between visits.

import { parsePitch } from "./format.js";

const STORAGE_KEY = "rtpitch.settings";
const PITCH_FIELDS = ["lowest", "highest", "target", "targetTop"];

export const settings = {
  axis: "notes",
  a4Hz: 440,
  theme: "system",
  range: "follow",
  lowest: "E2",
  highest: "C6",
  follow: "first",
  target: "",
  targetTop: "",
  toleranceCents: 25,
  method: "",
  latencyMs: "",
  voices: 2,
};

/** @param {string} name */
export function control(name) {
  return /** @type {HTMLInputElement} */ (document.querySelector(`[name="${name}"]`));
}

/** Restore the saved settings, and call back with the name of each later change. @param {(name: string) => void} onChange */
export function bindSettings(onChange) {
  const saved = load();
  // The server's list of methods comes later.
  if (saved.method) control("method").append(new Option(String(saved.method)));
  for (const [name, initial] of Object.entries(settings)) {
    const input = control(name);
    const accept = () => {
      if (!isValid(input)) return false;
      Object.assign(settings, { [name]: typeof initial === "number" ? Number(input.value) : input.value });
      return true;
    };
    for (const value of [saved[name] ?? initial, initial]) {
      input.value = String(value);
      if (accept()) break;
    }
    input.addEventListener("change", () => {
      if (!accept()) return void input.reportValidity();
      save();
      apply();
      onChange(name);
    });
  }
  apply();
}

/** The tracker's options for audio that this page sends. */
export function trackOptions() {
  const { method, latencyMs, voices } = settings;
  return { method: method || undefined, latencyMs: latencyMs ? Number(latencyMs) : undefined, voices };
}

/** @param {HTMLInputElement | HTMLSelectElement} input */
function isValid(input) {
  if (input instanceof HTMLSelectElement) return input.selectedIndex >= 0;
  if (PITCH_FIELDS.includes(input.name)) {
    const understood = input.value === "" || parsePitch(input.value, settings.a4Hz);
    input.setCustomValidity(understood ? "" : "Give a note such as A3 or F#4, or 20 to 5000 Hz.");
  }
  return input.validity.valid;
}

function apply() {
  document.documentElement.dataset.theme = settings.theme;
  for (const name of ["lowest", "highest"]) control(name).disabled = settings.range !== "fixed";
}

/** @returns {Record<string, unknown>} */
function load() {
  try {
    return JSON.parse(localStorage.getItem(STORAGE_KEY) ?? "{}") ?? {};
  } catch {
    return {};
  }
}

function save() {
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify(settings));
  } catch {
    // Storage is blocked or full: the settings last until the tab closes.
  }
}

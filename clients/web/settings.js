// The user's choices, which are kept between visits.

const STORAGE_KEY = "rtpitch.settings";

export const settings = {
  axis: "notes",
  spelling: "sharps",
  a4Hz: 440,
  theme: "system",
  range: "follow",
  lowest: "E2",
  highest: "C6",
  follow: "first",
  showsNotes: true,
  target: "",
  targetTop: "",
  toleranceCents: 25,
  transposition: 0,
  melodyToleranceCents: 50,
  anyOctave: true,
  guideTone: true,
  microphone: "",
  extraDelayMs: 0,
  microphoneFocus: "voice",
  fileFocus: "any",
  method: "",
  latencyMs: "",
  voices: 2,
  fmin: "",
  fmax: "",
  floorDb: "",
};

/** @returns {Record<string, unknown>} */
export function savedSettings() {
  try {
    return JSON.parse(localStorage.getItem(STORAGE_KEY) ?? "{}") ?? {};
  } catch {
    return {};
  }
}

export function saveSettings() {
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify(settings));
  } catch {
    // Storage is blocked or full: the settings last until the tab closes.
  }
}

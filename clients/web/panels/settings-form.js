// Binds each setting to the control of its name.

import { control, element } from "../dom.js";
import { parsePitch } from "../format.js";
import { info } from "../server.js";
import { savedSettings, saveSettings, settings } from "../settings.js";

const PITCH_FIELDS = ["lowest", "highest", "target", "targetTop", "fmin", "fmax"];
// The choices for these come later, from the server and the browser.
const LISTED_LATER = ["method", "microphone"];

/** Restore the saved settings, and call back with the name of each later change. @param {(name: string) => void} onChange */
export function bindSettings(onChange) {
  const saved = savedSettings();
  for (const name of LISTED_LATER) if (saved[name]) control(name).append(new Option(String(saved[name])));
  for (const [name, initial] of Object.entries(settings)) {
    const inputs = /** @type {HTMLInputElement[]} */ ([...document.getElementsByName(name)]);
    /** @param {HTMLInputElement} input */
    const accept = (input) => {
      if (!isValid(input)) return false;
      const value = typeof initial === "number" ? Number(input.value) : input.value;
      Object.assign(settings, { [name]: input.type === "checkbox" ? input.checked : value });
      return true;
    };
    for (const value of [saved[name] ?? initial, initial]) {
      const input = fill(inputs, value);
      if (input && accept(input)) break;
    }
    for (const input of inputs) {
      input.addEventListener("change", () => {
        if (!accept(input)) return void input.reportValidity();
        saveSettings();
        apply();
        onChange(name);
      });
    }
  }
  element("settings").addEventListener("beforetoggle", listChoices);
  navigator.mediaDevices?.addEventListener("devicechange", listChoices);
  apply();
}

/** Returns the control that holds the value. @param {HTMLInputElement[]} inputs one, or a group of radio buttons @param {unknown} value */
function fill(inputs, value) {
  const input = inputs.find((one) => one.type !== "radio" || one.value === value);
  if (input?.type === "radio" || input?.type === "checkbox") input.checked = Boolean(value);
  else if (input) input.value = String(value);
  return input;
}

/** @param {HTMLInputElement | HTMLSelectElement} input */
function isValid(input) {
  if (input instanceof HTMLSelectElement) return input.selectedIndex >= 0;
  if (PITCH_FIELDS.includes(input.name)) {
    const understood = input.value === "" || parsePitch(input.value);
    input.setCustomValidity(understood ? "" : "Give a note such as A3 or F#4, or 20 to 5000 Hz.");
  }
  return input.validity.valid;
}

function apply() {
  document.documentElement.dataset.theme = settings.theme;
  for (const name of ["lowest", "highest"]) control(name).disabled = settings.range !== "fixed";
  control("toleranceCents").disabled = settings.target !== "" && settings.targetTop !== "";
}

async function listChoices() {
  if (info) {
    const { method_details: details, default_method: usual } = info;
    /** @param {string} name */
    const describe = (name) => `${name} · ${details[name].fmin} to ${details[name].fmax} Hz`;
    const methods = Object.keys(details).map((name) => new Option(describe(name), name));
    offer("method", `Default: ${describe(usual)}`, methods);
  }
  // Browsers name the microphones only once one has been allowed.
  const devices = (await navigator.mediaDevices?.enumerateDevices()) ?? [];
  const microphones = devices
    .filter(({ kind, deviceId }) => kind === "audioinput" && deviceId && deviceId !== "default")
    .map(({ label, deviceId }, at) => new Option(label || `Microphone ${at + 1}`, deviceId));
  offer("microphone", "The browser's choice", microphones);
}

/** @param {"method" | "microphone"} name @param {string} usual @param {HTMLOptionElement[]} options */
function offer(name, usual, options) {
  const isListed = !settings[name] || options.some(({ value }) => value === settings[name]);
  const absent = isListed ? [] : [new Option("The last one chosen (not found)", settings[name])];
  control(name).replaceChildren(new Option(usual, ""), ...options, ...absent);
  control(name).value = settings[name];
}

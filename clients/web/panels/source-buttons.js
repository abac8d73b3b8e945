// The choice of source: its buttons and forms, dropped files, and the address bar.

/** @import { Sources } from "../sources/sources.js" */

import { element } from "../dom.js";
import { info, knowsVoices, useToken } from "../server.js";
import { settings } from "../settings.js";

const channelField = element("channel", HTMLInputElement);
const buttons = element("sources").querySelectorAll("button");

/** Also starts the source that the address names. @param {Sources} sources @param {(file: File) => void} onFile */
export function bindSources(sources, onFile) {
  const picker = element("file", HTMLInputElement);
  for (const button of buttons) {
    button.onclick = () => {
      const kind = button.value;
      if (kind === "file" && (sources.kind === "file" || !sources.takes.has("file"))) picker.click();
      else if (kind === "microphone" || kind !== sources.kind) sources.choose(kind);
      if (kind === "channel" && sources.channel === "") channelField.focus();
    };
  }
  onPick(picker, onFile);
  acceptDrops(onFile);
  element("channel-form").onsubmit = (event) => {
    event.preventDefault();
    sources.chooseChannel(channelField.value);
  };
  element("token-form").onsubmit = (event) => {
    event.preventDefault();
    useToken(element("token", HTMLInputElement).value);
    sources.reconnect();
  };

  const query = new URLSearchParams(location.search);
  useToken(query.get("token"));
  sources.channel = channelField.value = query.get("channel") ?? "";
  const linked = query.has("channel") ? "channel" : (query.get("source") ?? "");
  sources.choose(["channel", "demo", "microphone"].includes(linked) ? linked : "server");
}

/** @param {Sources} sources */
export function showSources({ kind, channel, focusSetting }) {
  for (const button of buttons) button.ariaPressed = String(button.value === kind);
  element("channel-form").hidden = kind !== "channel";
  const list = element("channels");
  const names = info?.channels ?? [];
  if (list.textContent !== names.join(""))
    list.replaceChildren(...names.map((name) => new Option(name, name)));

  for (const name of /** @type {const} */ (["microphoneFocus", "fileFocus"])) {
    const group = element(name, HTMLFieldSetElement);
    group.hidden = name !== focusSetting;
    group.disabled = !knowsVoices();
    group.title = group.disabled ? "This method cannot tell a voice from other sounds." : "";
    for (const radio of group.querySelectorAll("input")) {
      radio.checked = radio.value === (group.disabled ? "any" : settings[name]);
    }
  }
  // The address can be shared: it names the source, and never the token.
  const query = {
    channel: `?channel=${encodeURIComponent(channel)}`,
    demo: "?source=demo",
    microphone: "?source=microphone",
  }[kind];
  const address = new URL(query ?? location.pathname, location.href).href;
  if (address !== location.href) history.replaceState(null, "", address);
}

/** @param {HTMLInputElement} picker @param {(file: File) => void} onFile */
export function onPick(picker, onFile) {
  picker.onchange = () => {
    if (picker.files?.length) onFile(picker.files[0]);
    picker.value = "";
  };
}

/** @param {(file: File) => void} onFile */
function acceptDrops(onFile) {
  const { classList } = document.body;
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    classList.add("dropping");
  });
  addEventListener("dragleave", () => classList.remove("dropping"));
  addEventListener("drop", (event) => {
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    classList.remove("dropping");
    onFile(event.dataTransfer.files[0]);
  });
}

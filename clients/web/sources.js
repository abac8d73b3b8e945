import { element } from "./dom.js";
import { startMicrophone } from "./microphone.js";
import { startPlayback } from "./playback.js";
import { listen } from "./rtpitch.js";
import { loadChoices, server, useToken } from "./server.js";
import { Session } from "./session.js";

/** The choice of source: its buttons and forms, dropped files, and the address bar. */
export class Sources {
  session = new Session(loadChoices);
  #kind = "server";
  /** @type {File | undefined} */
  #file;
  #channel = element("channel", HTMLInputElement);
  #buttons = element("sources").querySelectorAll("button");
  #onChange;

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
    const picker = element("file", HTMLInputElement);
    for (const button of this.#buttons) {
      button.onclick = () => (button.value === "file" ? picker.click() : this.#choose(button.value));
    }
    picker.onchange = () => {
      this.#open(picker.files?.[0]);
      picker.value = "";
    };
    element("channel-form").onsubmit = (event) => {
      event.preventDefault();
      this.#choose("channel");
    };
    element("token-form").onsubmit = (event) => {
      event.preventDefault();
      useToken(element("token", HTMLInputElement).value);
      this.restart();
    };
    this.#acceptDrops();

    const query = new URLSearchParams(location.search);
    useToken(query.get("token"));
    this.#channel.value = query.get("channel") ?? "";
    const linked = query.has("channel") ? "channel" : (query.get("source") ?? "");
    this.#choose(["channel", "demo", "microphone"].includes(linked) ? linked : "server");
  }

  restart() {
    this.#choose(this.#kind);
  }

  /** Start again with the tracker's new settings, if they apply to this source. */
  retrack() {
    if (this.#kind === "microphone" || this.#kind === "file") this.restart();
  }

  /** @param {File | undefined} file */
  #open(file) {
    if (!file) return;
    this.#file = file;
    this.#choose("file");
  }

  /** @param {string} kind */
  #choose(kind) {
    this.session.close();
    const session = new Session(loadChoices);
    this.session = session;
    this.#kind = kind;
    const channel = { channel: this.#channel.value, demo: "demo" }[kind];
    if (kind === "microphone") startMicrophone(session);
    else if (kind === "file" && this.#file) startPlayback(session, this.#file);
    else if (channel !== "") session.attach(listen({ ...server, channel, interim: true }));
    else
      session.notice = {
        label: "Waiting",
        title: "Name a channel",
        text: "A client that pushes audio can publish one.",
      };

    for (const button of this.#buttons) button.ariaPressed = String(button.value === kind);
    element("channel-form").hidden = kind !== "channel";
    element("file-strip").hidden = kind !== "file";
    if (channel === "") this.#channel.focus();
    // The address can be shared: it names the source, and never the token.
    const query = {
      channel: `?channel=${encodeURIComponent(this.#channel.value)}`,
      demo: "?source=demo",
      microphone: "?source=microphone",
    }[kind];
    history.replaceState(null, "", query ?? location.pathname);
    this.#onChange();
  }

  #acceptDrops() {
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
      this.#open(event.dataTransfer.files[0]);
    });
  }
}

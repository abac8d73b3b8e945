/** @import { Take } from "../take/take.js" */

import { element, setText } from "../dom.js";
import { commandCsv, csvByVoice } from "./csv.js";
import { midiFile } from "./midi.js";
import { wavFile } from "./wav.js";

const DOWNLOAD_GRACE_MS = 60_000;

/** Each entry saves the selection, or without one the whole take. @param {() => Take} currentTake @param {HTMLCanvasElement} canvas */
export function bindSaveMenu(currentTake, canvas) {
  const menu = element("save-menu");
  /** @param {Take} take */
  const moments = ({ timeline, chosen }) => timeline.history.between(chosen.first, chosen.last);
  /** @param {Take} take */
  const notes = ({ timeline, chosen }) => timeline.notes.between(chosen.first, chosen.last);
  /** @type {Record<string, (take: Take) => void>} */
  const entries = {
    "save-wav": (take) => {
      if (take.tape) download(take, wavFile(take.tape, take.chosen), "wav");
      if (!take.selection) take.savedUpTo = take.whole.last;
    },
    "save-midi": (take) => download(take, midiFile(notes(take), take.chosen), "mid"),
    "save-csv": (take) => download(take, csvByVoice(moments(take)), "csv"),
    "save-command-csv": (take) => download(take, commandCsv(moments(take)), "csv"),
    "save-png": (take) => canvas.toBlob((image) => image && download(take, image, "png")),
  };
  for (const [id, save] of Object.entries(entries)) {
    element(id).onclick = () => {
      save(currentTake());
      menu.hidePopover();
    };
  }
  menu.addEventListener("beforetoggle", () => {
    const take = currentTake();
    setText("save-title", take.selection ? "Save the selection" : "Save the take");
    setText("save-wav-help", take.tape ? "As it was heard" : "Only for My mic and files");
    element("save-wav", HTMLButtonElement).disabled = !take.tape;
    element("save-midi", HTMLButtonElement).disabled = notes(take).length === 0;
    const { right, top } = element("save").getBoundingClientRect();
    menu.style.right = `${document.documentElement.clientWidth - right}px`;
    menu.style.bottom = `${Math.max(8, innerHeight - top + 8)}px`;
  });
}

/** @param {Take} take @param {Blob} content @param {string} extension */
function download(take, content, extension) {
  const stamp = new Date().toISOString().slice(0, 19).replaceAll(":", "-");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(content);
  link.download = `${take.name?.replace(/\.\w+$/, "") ?? "rtpitch"}-${stamp}.${extension}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_GRACE_MS);
}

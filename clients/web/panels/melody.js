/** @import { ScoredNote } from "../melody/attempt.js" */
/** @import { Melody } from "../melody/melody.js" */
/** @import { Guide } from "../sound/guide.js" */
/** @import { Sources } from "../sources/sources.js" */
/** @import { Aim } from "./tuner.js" */

import { element, fillBar, setText } from "../dom.js";
import { noteText, percentText, timeText } from "../format.js";
import { Attempt, centsFromNote } from "../melody/attempt.js";
import { EXERCISES } from "../melody/exercises.js";
import { readWrittenMelody } from "../melody/open.js";
import { trackMelody } from "../melody/recording.js";
import { settings } from "../settings.js";
import { audioContext } from "../sound/context.js";
import { readAudioFile } from "../sources/audio-file.js";
import { FRAMES_PER_S } from "../take/history.js";
import { whileReading } from "./notices.js";
import { onPick } from "./source-buttons.js";

// Before the melody, the guide gives its first note, and leaves time for a breath.
const LEAD_IN_S = 3;
const CUE = { start: -2.6, end: -1.4 };
const RUN_OUT_FRAMES = FRAMES_PER_S / 2;
const PREVIEW_LEAD_S = 0.6;

/** Choosing a melody, hearing it and singing it. */
export class MelodyPanel {
  /** @type {Melody[]} */
  #melodies = [];
  /** The attempt in progress. @type {Attempt | undefined} */
  #singing;
  /** The audio context's time for the first note, while the melody is only played. @type {number | undefined} */
  #hearingFrom;
  #choice = element("melody-choice", HTMLSelectElement);
  #part = element("melody-part", HTMLSelectElement);
  #sources;
  #guide;

  /** @param {Sources} sources @param {Guide} guide */
  constructor(sources, guide) {
    this.#sources = sources;
    this.#guide = guide;
    for (const melody of EXERCISES) this.#list(melody);
    this.#choice.onchange = () => this.#listParts();
    const picker = element("melody-file", HTMLInputElement);
    element("open-melody").onclick = () => picker.click();
    onPick(picker, (file) =>
      whileReading(file, async () =>
        this.use(
          (await readWrittenMelody(file)) ?? (await trackMelody(await readAudioFile(file), file.name)),
        ),
      ),
    );
    element("hear-melody").onclick = () => this.#hear();
    element("sing").onclick = () => (this.isSinging ? sources.stopRecording() : this.#sing());
  }

  get isChosen() {
    return this.#melody !== undefined;
  }

  get isSinging() {
    return this.#singing !== undefined;
  }

  /** Whether notes lie ahead of the singer. */
  get looksAhead() {
    return (
      this.isSinging || (this.isChosen && (this.#sources.take.isLive || this.#hearingFrom !== undefined))
    );
  }

  /** @param {Melody} melody from a file */
  use(melody) {
    if (this.isSinging) this.#sources.stopRecording();
    this.#list(melody).selected = true;
    this.#listParts();
    element("melody", HTMLDetailsElement).open = true;
  }

  /** The source has changed, or its recording has stopped. */
  interrupt() {
    this.#singing?.cut(this.#sources.takes.get("microphone")?.whole.last ?? 0);
    this.#singing = this.#hearingFrom = undefined;
  }

  /** The notes in view: those attempted, and the melody that waits ahead. @param {number} first @param {number} now @param {number} last @returns {ScoredNote[]} */
  notesBetween(first, now, last) {
    const attempts = [...this.#sources.take.attempts];
    if (this.looksAhead && !this.isSinging) {
      const leadS =
        this.#hearingFrom === undefined ? PREVIEW_LEAD_S : this.#hearingFrom - audioContext().currentTime;
      attempts.push(new Attempt(this.#notes, now + leadS * FRAMES_PER_S));
    }
    return attempts.flatMap(({ notes }) => notes.filter(({ start, end }) => end > first && start < last));
  }

  /** @param {number} index @returns {Aim | undefined} */
  aimAt(index) {
    const note = this.#sources.take.attempts.map((attempt) => attempt.noteAt(index)).find(Boolean);
    if (!note) return undefined;
    const { midi } = note;
    return {
      name: noteText(midi),
      toleranceCents: settings.melodyToleranceCents,
      centsFrom: (hz) => centsFromNote(hz, midi),
    };
  }

  showControls() {
    const { take, session } = this.#sources;
    if (this.#singing && take.whole.last > this.#singing.end + RUN_OUT_FRAMES) this.#sources.stopRecording();
    if (!this.#guide.isPlaying) this.#hearingFrom = undefined;
    element("melody-options").hidden = !this.isChosen;
    for (const id of ["melody-setup", "melody-tuning"])
      element(id, HTMLFieldSetElement).disabled = this.isSinging;
    element("hear-melody", HTMLButtonElement).disabled = this.isSinging;
    element("sing", HTMLButtonElement).disabled = session.isPreparing && !this.isSinging;
    setText("sing", this.isSinging ? "Finish" : "Sing");
    setText("hear-melody", this.#hearingFrom === undefined ? "Hear it" : "Enough");
    setText("melody-brief", this.#melody?.title ?? "");
    setText("melody-help", this.#describe());
  }

  showScore() {
    const { attempts, timeline } = this.#sources.take;
    const { hits, judged } = attempts.map((attempt) => attempt.score(timeline)).at(-1) ?? {
      hits: 0,
      judged: 0,
    };
    element("score-chip").hidden = judged === 0 || !this.isChosen;
    setText("score", judged ? percentText(hits / judged) : "");
    setText("score-detail", `${hits} of ${judged} ${judged === 1 ? "note" : "notes"}`);
    fillBar("score-fill", hits / (judged || 1));
  }

  /** @returns {Melody | undefined} */
  get #melody() {
    return this.#melodies[this.#choice.selectedIndex - 1];
  }

  get #notes() {
    const notes = this.#melody?.parts[this.#part.selectedIndex].notes ?? [];
    return notes.map((note) => ({ ...note, midi: note.midi + settings.transposition }));
  }

  #describe() {
    const notes = this.#notes;
    if (notes.length === 0)
      return "Choose an exercise, or open a MIDI file, an UltraStar song text or a recording.";
    const pitches = notes.map(({ midi }) => midi);
    const range = [Math.min(...pitches), Math.max(...pitches)].map(noteText).join(" – ");
    return `${notes.length} notes · ${range} · ${timeText(notes[notes.length - 1].end)}`;
  }

  /** @param {Melody} melody */
  #list(melody) {
    this.#melodies.push(melody);
    return this.#choice.appendChild(new Option(melody.title));
  }

  #listParts() {
    const parts = this.#melody?.parts ?? [];
    this.#part.replaceChildren(...parts.map(({ name }) => new Option(name)));
    element("melody-part-field").hidden = parts.length < 2;
    this.#guide.stop();
  }

  #hear() {
    if (this.#hearingFrom !== undefined) return this.#guide.stop();
    this.#hearingFrom = audioContext().currentTime + PREVIEW_LEAD_S;
    this.#guide.play(this.#notes, this.#hearingFrom);
  }

  async #sing() {
    const sources = this.#sources;
    await sources.choose("microphone");
    const { recorder, take } = sources;
    const notes = this.#notes;
    if (!recorder || !take.isLive || notes.length === 0) return;
    const origin = recorder.time + LEAD_IN_S;
    const attempt = new Attempt(notes, recorder.indexOfAnswer(origin));
    take.attempts.push(attempt);
    take.playhead = Math.max(0, attempt.notes[0].start - RUN_OUT_FRAMES);
    this.#singing = attempt;
    this.#hearingFrom = undefined;
    if (settings.guideTone) this.#guide.play([{ ...CUE, midi: notes[0].midi }, ...notes], origin);
    else this.#guide.stop();
    element("stage").scrollIntoView({ block: "nearest" });
  }
}

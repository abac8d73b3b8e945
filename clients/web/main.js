import { element, setText } from "./dom.js";
import { timeText } from "./format.js";
import { readWrittenMelody } from "./melody/open.js";
import { showFigures } from "./panels/figures.js";
import { bindKeys } from "./panels/keys.js";
import { MelodyPanel } from "./panels/melody.js";
import { showLevel } from "./panels/meter.js";
import { showNotice, whileReading } from "./panels/notices.js";
import { bindSettings } from "./panels/settings-form.js";
import { bindSources, showSources } from "./panels/source-buttons.js";
import { bindTarget, showTarget, targetAim, targetEdges } from "./panels/target.js";
import { Transport } from "./panels/transport.js";
import { drawDial, READOUT_FRAMES, showTuner } from "./panels/tuner.js";
import { animate, repeatWhileCheap } from "./plot/animation.js";
import { pitchAxis, selectionShade, soundingRows, targetBand, timeAxis } from "./plot/grid-layers.js";
import { maskPanel } from "./plot/mask-layer.js";
import { Navigation } from "./plot/navigation.js";
import { melodyBars, sungBars } from "./plot/note-layers.js";
import { PitchRange } from "./plot/pitch-range.js";
import { Plot } from "./plot/plot.js";
import { Pointer } from "./plot/pointer.js";
import { takeInView } from "./plot/scene.js";
import { showTooltip } from "./plot/tooltip.js";
import { heads, timeMarks, traces } from "./plot/trace-layers.js";
import { bindSaveMenu } from "./save/menu.js";
import { server } from "./server.js";
import { Guide } from "./sound/guide.js";
import { readAudioFile } from "./sources/audio-file.js";
import { Sources } from "./sources/sources.js";
import { FRAMES_PER_S } from "./take/history.js";

// Figures that change faster than this cannot be read.
const PANEL_INTERVAL_MS = 80;
const FIGURES_INTERVAL_MS = 250;
const MELODY_AHEAD_SHARE = 0.6;

/** @type {Sources} */
const sources = new Sources(() => {
  guide.stop();
  melody.interrupt();
  transport.player.unload();
  navigation.reset();
});
const guide = new Guide(sources);
const melody = new MelodyPanel(sources, guide);
const navigation = new Navigation(() => sources.take);
const transport = new Transport(sources, navigation, melody);
const backdrop = [pitchAxis, timeAxis, soundingRows, targetBand, selectionShade];
const masks = maskPanel(() => sources.take.timeline.masks);
const plot = new Plot([...backdrop, melodyBars, sungBars, traces, timeMarks, heads, masks]);
const range = new PitchRange();
const pointer = new Pointer(plot, navigation, (index) => transport.playFrom(index));

bindSettings((name) => (name === "microphone" ? sources.reopenMicrophone() : sources.applySettings()));
bindSources(sources, openFile);
bindTarget(guide);
bindKeys(navigation, transport);
bindSaveMenu(() => sources.take, plot.canvas);
element("zoom-in").onclick = () => navigation.zoom(-1);
element("zoom-out").onclick = () => navigation.zoom(1);
element("clear-selection").onclick = () => navigation.select(undefined);
element("reset").onclick = () => {
  navigation.select(undefined);
  sources.take.resetFigures();
};
element("masks").onclick = () => {
  server.masks = !server.masks;
  element("masks").ariaPressed = String(server.masks);
  sources.applySettings();
};
navigation.onSelect = () => {
  transport.replay();
  if (sources.take.selection) element("figures", HTMLDetailsElement).open = true;
};
drawDial();
setInterval(showPanels, PANEL_INTERVAL_MS);
repeatWhileCheap(showResults, FIGURES_INTERVAL_MS);
animate(showPlot);

/** A MIDI file or a song text becomes the melody, and audio the source. @param {File} file */
function openFile(file) {
  whileReading(file, async () => {
    const written = await readWrittenMelody(file);
    if (written) melody.use(written);
    else sources.chooseFile(await readAudioFile(file), file.name);
  });
}

/** The last few moments: those of the source, or those being played. */
function momentsHeard() {
  const { timeline, isLive, playhead } = sources.take;
  if (transport.player.isPlaying) return timeline.history.between(playhead - READOUT_FRAMES, playhead);
  if (!isLive || !timeline.isFresh) return [];
  const final = timeline.history.between(timeline.head - READOUT_FRAMES, timeline.head);
  return [...final, ...timeline.interim].slice(-READOUT_FRAMES);
}

function showPanels() {
  melody.showControls();
  if (document.hidden) return;
  const { take } = sources;
  transport.tick();
  const heard = momentsHeard();
  const aim = melody.isChosen ? melody.aimAt(heard.at(-1)?.index ?? -1) : targetAim();
  showTuner(take.timeline, heard, aim);
  showLevel(take, heard);
  showSources(sources);
  showNotice(sources, transport.player.isPlaying);
  transport.show();
  const ends = Object.values(take.selection ?? {}).map((index) => timeText(index / FRAMES_PER_S, 2));
  element("selection-chip").hidden = ends.length === 0;
  setText("selection", ends.join(" – "));
}

function showResults() {
  const { take } = sources;
  const moments = take.counted();
  showTarget(take.timeline, moments, showFigures(take, moments));
  melody.showScore();
}

/** @param {number} elapsedMs */
function showPlot(elapsedMs) {
  const { take } = sources;
  take.timeline.tick(elapsedMs);
  transport.tick();
  if (melody.isSinging) navigation.resume();
  navigation.ahead = melody.looksAhead ? MELODY_AHEAD_SHARE : 0;

  const { now, last, span, isPaused, isStepping } = navigation;
  const first = last - span;
  const contents = {
    ...takeInView(take, first, now, take.isLive && !isPaused),
    melody: melody.notesBetween(first, now, last),
    target: melody.isChosen ? [] : targetEdges(),
    selection: pointer.selecting ?? (take.selection && Object.values(take.selection)),
  };
  // Without a pointer, as for a keyboard user, the plot gives the values where it was stopped.
  const showsPosition = (isPaused || isStepping) && !transport.player.isPlaying;
  const spot = pointer.position ?? (showsPosition ? { x: plot.x(transport.position), y: 0 } : undefined);
  const cursor = spot && Math.min(plot.indexAt(spot.x), Math.floor(now));
  const hovered = contents.moments.find(({ index }) => index === cursor);
  range.update(contents, elapsedMs);
  const { low, high } = range;
  const scene = {
    ...contents,
    first,
    now,
    last,
    low,
    high,
    cursor: hovered?.index,
    showsMasks: server.masks,
  };
  if (plot.draw(scene)) showTooltip(take.timeline, hovered, spot);
}

import { animate } from "./animation.js";
import { element } from "./dom.js";
import { exportCsv, exportPng } from "./export.js";
import { pitchAxis, soundingRows, targetBand, timeAxis } from "./grid-layers.js";
import { maskPanel } from "./mask-layer.js";
import { Navigation } from "./navigation.js";
import { showNotice } from "./notices.js";
import { PitchRange } from "./pitch-range.js";
import { Plot } from "./plot.js";
import { Practice, targetEdges } from "./practice.js";
import { server } from "./server.js";
import { bindSettings, trackOptions } from "./settings.js";
import { Sources } from "./sources.js";
import { showTooltip } from "./tooltip.js";
import { cursorLine, heads, traces } from "./trace-layers.js";
import { drawDial, READOUT_FRAMES, showTuner } from "./tuner.js";

// Figures that change faster than this cannot be read.
const PANEL_INTERVAL_MS = 80;

bindSettings((name) => {
  if (name in trackOptions()) sources.retrack();
});
const masks = maskPanel(() => sources.session.timeline.masks);
const plot = new Plot([pitchAxis, timeAxis, soundingRows, targetBand, traces, cursorLine, heads, masks]);
const range = new PitchRange();
const navigation = new Navigation(plot, () => sources.session.timeline);
/** @type {Sources} */
const sources = new Sources(() => navigation.resume());

element("export-csv").onclick = () => exportCsv(sources.session.timeline.history);
element("export-png").onclick = () => exportPng(plot.canvas);
element("masks").onclick = () => {
  server.masks = !server.masks;
  element("masks").ariaPressed = String(server.masks);
  sources.restart();
};
element("reset").onclick = () => {
  sources.session.practice = new Practice();
};
drawDial();
setInterval(showPanels, PANEL_INTERVAL_MS);
animate(showPlot);

function showPanels() {
  if (document.hidden) return;
  const { session } = sources;
  const latest = session.timeline.latest(READOUT_FRAMES);
  showTuner(latest, session.follower.voice);
  session.meter.show(latest);
  session.practice.show();
  showNotice(session);
  navigation.showControls();
}

/** @param {number} elapsedMs */
function showPlot(elapsedMs) {
  const { timeline } = sources.session;
  timeline.tick(elapsedMs);

  const { last, span, pointer, pausedAt } = navigation;
  const isLive = pausedAt === undefined;
  const first = last - span;
  const moments = timeline.history.between(first - 1, Math.min(last, timeline.head));
  const interim = isLive ? timeline.interim.filter((moment) => moment.index <= last) : [];
  const sounding = isLive && timeline.isFresh ? (interim.at(-1) ?? moments.at(-1)) : undefined;
  const target = targetEdges();
  // Without a pointer, as for a keyboard user, a paused plot gives the values at its right edge.
  const spot = pointer ?? (isLive ? undefined : { x: plot.x(last), y: 0 });
  const hovered =
    spot && moments.find((moment) => moment.index === Math.min(plot.indexAt(spot.x), Math.floor(last)));
  range.update(moments, target, elapsedMs);
  const { low, high } = range;
  const view = { first, last, low, high, showsMasks: server.masks };
  const scene = { ...view, moments, interim, sounding, target, cursor: hovered?.index };
  if (plot.draw(scene)) showTooltip(hovered, spot);
}

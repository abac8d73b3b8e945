// The panel under the plot: the cochleagram, with each voice's mask in its colour.

/** @import { MaskColumn, MaskHistory } from "../take/mask-history.js" */
/** @import { Layer, Plot } from "./plot.js" */

const RANGE_DB = 50;
// Silence is not brightened to fill the range.
const LOWEST_PEAK_DB = -45;
const MOST_COLUMNS = 1200;
const LABELS_HZ = [200, 500, 1000, 2000, 5000];
const LABEL_ROOM = 100;

const picture = document.createElement("canvas");

/** @param {() => MaskHistory} history @returns {Layer} */
export function maskPanel(history) {
  return (plot, { first, last, showsMasks }) => {
    const masks = history();
    const { centresHz } = masks;
    if (!showsMasks || centresHz.length === 0) return;
    const step = Math.ceil((last - first) / MOST_COLUMNS);
    const start = Math.floor(first / step) * step;
    const count = Math.floor((last - start) / step) + 1;
    const columns = Array.from({ length: count }, (_, at) => masks.at(start + at * step));
    paint(plot, columns, centresHz.length);

    const { context, panelTop, panelHeight } = plot;
    for (const hz of LABELS_HZ.filter((_, at) => panelHeight > LABEL_ROOM || at % 2 === 0)) {
      const place = centresHz.findIndex((centre) => centre >= hz) / centresHz.length;
      plot.label(String(hz), plot.left / 2, panelTop + panelHeight * (1 - place), plot.colours.muted);
    }
    context.beginPath();
    context.rect(plot.left, panelTop, plot.right, panelHeight);
    context.clip();
    const width = count * step * plot.pixelsPerFrame;
    context.drawImage(picture, plot.x(start - step / 2), panelTop, width, panelHeight);
  };
}

/** One pixel for each channel of each column: its opacity is the level. @param {Plot} plot @param {(MaskColumn | undefined)[]} columns @param {number} channels */
function paint(plot, columns, channels) {
  const [neither, ...voices] = [plot.colours.muted, plot.voiceColour(0), plot.voiceColour(1)].map((colour) =>
    (colour.match(/[\d.]+/g) ?? []).map(Number),
  );
  let peakDepth = -LOWEST_PEAK_DB;
  for (const column of columns) {
    for (const depth of column?.depths ?? []) peakDepth = Math.min(peakDepth, depth);
  }
  const image = new ImageData(columns.length, channels);
  columns.forEach((column, x) => {
    column?.depths.forEach((depth, channel) => {
      const at = 4 * ((channels - 1 - channel) * columns.length + x);
      const one = column.shares[0][channel] / 255;
      const two = column.shares[1][channel] / 255;
      for (let part = 0; part < 3; part++) {
        image.data[at + part] =
          one * voices[0][part] + two * voices[1][part] + (1 - one - two) * neither[part];
      }
      image.data[at + 3] = 255 * (1 - (depth - peakDepth) / RANGE_DB);
    });
  });
  Object.assign(picture, { width: image.width, height: image.height });
  picture.getContext("2d")?.putImageData(image, 0, 0);
}

/** @import { Scene } from "./scene.js" */

import { element } from "../dom.js";
import { toMidi } from "../format.js";
import { settings } from "../settings.js";

/** @typedef {(plot: Plot, scene: Scene) => void} Layer */

const COLOURS = /** @type {const} */ ([
  "card",
  "inset",
  "line",
  "line-strong",
  "text",
  "muted",
  "good",
  "bad",
  "voice-1",
  "voice-2",
]);
const AXIS_WIDTH = 46;
const TIME_AXIS_HEIGHT = 24;
const LEAD_WIDTH = 62;
const MARGIN_WIDTH = 14;
const MASK_PANEL_SHARE = 0.4;

/** The canvas, its scales and its colours. Layers do the drawing, from back to front. */
export class Plot {
  canvas = element("plot", HTMLCanvasElement);
  context = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d", { alpha: false }));
  colours = /** @type {Record<(typeof COLOURS)[number], string>} */ ({});
  // The edges of the plotting area, in CSS pixels.
  left = AXIS_WIDTH;
  right = 0;
  bottom = 0;
  // The panel for masks, under the time axis.
  panelTop = 0;
  panelHeight = 0;
  #scale = { first: 0, last: 1, low: 0, high: 1 };
  // The room for the labels of live voices.
  #leadWidth = 0;
  #theme = "";
  #prefersDark = matchMedia("(prefers-color-scheme: dark)");
  #drawn = "";
  #layers;

  /** @param {Layer[]} layers */
  constructor(layers) {
    this.#layers = layers;
    // A browser that is short of memory may drop the picture.
    this.canvas.addEventListener("contextrestored", () => {
      this.#drawn = "";
    });
  }

  get pixelsPerFrame() {
    return (this.right - this.#leadWidth - this.left) / (this.#scale.last - this.#scale.first);
  }

  /** @param {number} index */
  x(index) {
    return this.left + (index - this.#scale.first) * this.pixelsPerFrame;
  }

  /** @param {number} x */
  indexAt(x) {
    return Math.round(this.#scale.first + (x - this.left) / this.pixelsPerFrame);
  }

  /** @param {number} midi */
  y(midi) {
    const { low, high } = this.#scale;
    return (this.bottom * (high - midi)) / (high - low);
  }

  /** @param {number} hz */
  yOfHz(hz) {
    return this.y(toMidi(hz));
  }

  /** @param {number} voice */
  voiceColour(voice) {
    return this.colours[voice === 0 ? "voice-1" : "voice-2"];
  }

  /** @param {string} text @param {number} x @param {number} y @param {string} colour @param {number} [room] a wider text is squeezed */
  label(text, x, y, colour, weight = 400, room = undefined) {
    this.context.font = `${weight} 12px Inter, system-ui, sans-serif`;
    this.context.fillStyle = colour;
    this.context.fillText(text, x, y, room);
  }

  /** Keep what the current layer draws off the axes. */
  clip() {
    this.context.beginPath();
    this.context.rect(this.left, 0, this.right - this.left, this.bottom);
    this.context.clip();
  }

  /** Returns whether the picture changed. @param {Scene} scene */
  draw(scene) {
    const { canvas, context } = this;
    const { clientWidth: width, clientHeight: height } = canvas;
    this.#readColours();
    // A still picture costs nothing.
    const { moments, ...rest } = scene;
    const picture = JSON.stringify([
      rest,
      moments.length,
      settings,
      width,
      height,
      devicePixelRatio,
      this.#theme,
    ]);
    if (picture === this.#drawn) return false;
    this.#drawn = picture;

    const [columns, rows] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== columns || canvas.height !== rows)
      Object.assign(canvas, { width: columns, height: rows });
    this.right = width;
    this.panelHeight = scene.showsMasks ? Math.round(MASK_PANEL_SHARE * height) : 0;
    this.panelTop = height - this.panelHeight;
    this.bottom = this.panelTop - TIME_AXIS_HEIGHT;
    this.#scale = scene;
    this.#leadWidth = scene.playhead === undefined && scene.now === scene.last ? LEAD_WIDTH : MARGIN_WIDTH;
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.fillStyle = this.colours.card;
    context.fillRect(0, 0, width + 1, height + 1);
    context.textAlign = "center";
    context.textBaseline = "middle";
    for (const layer of this.#layers) {
      context.save();
      layer(this, scene);
      context.restore();
    }
    return true;
  }

  #readColours() {
    const theme = `${settings.theme} ${this.#prefersDark.matches}`;
    if (theme === this.#theme) return;
    this.#theme = theme;
    // A canvas cannot read light-dark(), so let the browser resolve each colour.
    for (const name of COLOURS) {
      this.canvas.style.color = `var(--${name})`;
      this.colours[name] = getComputedStyle(this.canvas).color;
    }
  }
}

/** @param {string} colour as "rgb(r, g, b)" @param {number} opacity */
export function translucent(colour, opacity) {
  return colour.replace(")", `, ${opacity.toFixed(2)})`);
}

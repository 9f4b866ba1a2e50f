// How each thing looks. Every kind has a shape or a texture of its own, so that colour is never needed.

export const INK = "#1b2633";
export const SOFT = "#5a6776";
export const RULE = "#e6eaef";
export const ACCENT = "#2563b0";
export const BAD = "#c0341d";
export const GOOD = "#1c7a45";
export const FONT = '12px system-ui, "Segoe UI", sans-serif';
const PALETTE = [
  "#a9c9ee",
  "#f6c998",
  "#a9dbb4",
  "#cdbdec",
  "#9edcdb",
  "#eedd92",
  "#f0c0de",
  "#cbd89b",
  "#dcc6b2",
  "#bcc4f5",
  "#b5d3dd",
];

/** @typedef {CanvasRenderingContext2D} Pen */

/** @param {Pen} pen @param {string | CanvasPattern} fill @param {number} x @param {number} y @param {number} width @param {number} height */
export function box(pen, fill, x, y, width, height) {
  pen.fillStyle = fill;
  pen.fillRect(x, y, width, height);
}

/** @param {string} background @param {string} ink @param {(x: number, y: number) => boolean} inked */
function texture(background, ink, inked) {
  const tile = new OffscreenCanvas(6, 6);
  const pen = /** @type {OffscreenCanvasRenderingContext2D} */ (tile.getContext("2d"));
  for (let at = 0; at < 36; at++) {
    const [x, y] = [at % 6, Math.floor(at / 6)];
    pen.fillStyle = inked(x, y) ? ink : background;
    pen.fillRect(x, y, 1, 1);
  }
  return pen.createPattern(tile, "repeat") ?? background;
}

export const CLOSED = "#e4e8ed";
export const DOWNTIME = texture("#eef1f4", "#9aa5b1", (x, y) => x + y === 5);
export const PAUSE = texture("#f5f3f8", "#c4b9d6", (x, y) => x === y);
export const OVERTIME = texture("#fdf6e0", "#d4a83c", (x, y) => x >> 1 === 1 && y >> 1 === 1);
export const FROZEN = texture("#edf4fc", "#c3d9f2", (x) => x === 0);

/** @param {number} place of the product in its table */
export const colourOf = (place) => PALETTE[place % PALETTE.length];

/** @type {Map<string, number>} */
const widths = new Map();

/**
 * Text cut to a width, down to its initials. A code keeps the digits at its end, which tell it from others.
 * @param {Pen} pen @param {string} text @param {number} x @param {number} y @param {number} width @param {string} colour
 */
export function label(pen, text, x, y, width, colour = INK) {
  if (width < 14) return;
  const needed = widths.get(text) ?? pen.measureText(text).width;
  widths.set(text, needed);
  const kept = needed <= width ? text.length : Math.floor((text.length * (width - 10)) / needed);
  const digits = text.slice(text.search(/\d*$/));
  pen.fillStyle = colour;
  if (kept < Math.min(4, text.length)) {
    const short = digits || (text.match(/(?<!\S)\S/gu) ?? []).join("").toUpperCase();
    if (short.length * 7 <= width) pen.fillText(short, x, y, width);
    return;
  }
  const tail = Math.min(digits.length, kept - 1);
  pen.fillText(
    kept < text.length ? `${text.slice(0, kept - tail).trimEnd()}…${text.slice(text.length - tail)}` : text,
    x,
    y,
    width,
  );
}

/** @param {Pen} pen @param {number} x @param {number} y the row's middle @param {number} width */
export const setupMark = (pen, x, y, width) => box(pen, "#8794a3", x, y - 2, width, 4);
/** @param {Pen} pen @param {number} x @param {number} y @param {number} width */
export const changeoverMark = (pen, x, y, width) => box(pen, "#333e4b", x, y - 6, width, 12);

/** Output that waits in its vessel: a low, open bar in the product's colour. @param {Pen} pen @param {number} x @param {number} y @param {number} width @param {string} colour */
export function holdMark(pen, x, y, width, colour) {
  box(pen, `${colour}80`, x, y - 5, width, 10);
  for (const edge of [y - 6, y + 5]) box(pen, SOFT, x, edge, width, 1);
  box(pen, SOFT, x + width - 1, y - 5, 1, 10);
}

/** A campaign keeps its facility while it stands still. @param {Pen} pen @param {number} x @param {number} y @param {number} width */
export function standstillMark(pen, x, y, width) {
  for (let at = 0; at < width; at += 5) box(pen, INK, x + at, y - 1, Math.min(2, width - at), 2);
}

/** @param {Pen} pen @param {number} x @param {number} y @param {number} width @param {string} colour @param {number[]} dashes */
export function outline(pen, x, y, width, colour, thickness = 1, dashes = []) {
  pen.strokeStyle = colour;
  pen.lineWidth = thickness;
  if (dashes.length) pen.setLineDash(dashes);
  pen.strokeRect(x + thickness / 2, y - 10 + thickness / 2, Math.max(0, width - thickness), 20 - thickness);
  if (dashes.length) pen.setLineDash([]);
}

/** @param {Pen} pen @param {number} x @param {number} y */
export function lockMark(pen, x, y) {
  box(pen, INK, x, y - 1, 8, 6);
  pen.strokeStyle = INK;
  pen.lineWidth = 1.5;
  pen.beginPath();
  pen.arc(x + 4, y - 2, 2.5, Math.PI * 0.8, Math.PI * 0.2);
  pen.stroke();
}

/** @param {Pen} pen @param {number} x @param {number} y */
export function conflictMark(pen, x, y) {
  pen.fillStyle = BAD;
  pen.beginPath();
  pen.moveTo(x + 6, y - 7);
  pen.lineTo(x + 13, y + 6);
  pen.lineTo(x - 1, y + 6);
  pen.fill();
  box(pen, "#fff", x + 5.25, y - 2.5, 1.5, 4.5);
  box(pen, "#fff", x + 5.25, y + 3, 1.5, 1.5);
}

/** A cleared pen that is sharp on dense screens. @param {HTMLCanvasElement} canvas @param {number} width @param {number} height */
export function freshPen(canvas, width, height) {
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = /** @type {Pen} */ (canvas.getContext("2d", { alpha: false }));
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  box(pen, "#fff", 0, 0, width, height);
  return Object.assign(pen, { font: FONT, textBaseline: "middle" });
}

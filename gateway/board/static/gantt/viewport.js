// Which hours and rows are in view, and where they are on the canvas.

import { clamp } from "../core/format.js";

export const ROW = 28;
export const AXIS = 44;
export const LABELS = 164;
const LEAST_HOURS = 4;

export class Viewport {
  width = 1000;
  height = 500;
  top = 0;
  from = 0;
  span = 0;
  horizon = 1;

  get pixelsPerHour() {
    return Math.max(1, this.width - LABELS) / this.span;
  }
  get to() {
    return this.from + this.span;
  }
  /** @param {number} hour */
  x(hour) {
    return LABELS + (hour - this.from) * this.pixelsPerHour;
  }
  /** @param {number} x */
  hour(x) {
    return this.from + (x - LABELS) / this.pixelsPerHour;
  }
  /** @param {number} row */
  y(row) {
    return AXIS + row * ROW - this.top;
  }
  /** @param {number} y */
  row(y) {
    return Math.floor((y - AXIS + this.top) / ROW);
  }

  /** @param {number} from @param {number} span */
  show(from, span = this.span) {
    this.span = clamp(span, Math.min(LEAST_HOURS, this.horizon), this.horizon);
    this.from = clamp(from, 0, this.horizon - this.span);
  }

  /** @param {number} factor @param {number} around the hour that stays in place */
  zoom(factor, around = this.from + this.span / 2) {
    const share = (around - this.from) / this.span;
    this.show(this.from, this.span * factor);
    this.show(around - share * this.span);
  }

  /** A long plan opens on its first weeks, where campaigns are wide enough to read. @param {Campaign[]} campaigns by start */
  open(campaigns) {
    const lengths = campaigns.map((row) => row.end_hour - row.start_hour).sort((a, b) => a - b);
    const last = campaigns.reduce((hour, row) => Math.max(hour, row.end_hour), 0) || this.horizon;
    const typical = lengths[lengths.length >> 1] ?? last;
    const first = campaigns[0]?.start_hour ?? 0;
    const span = last > 40 * typical ? 22 * typical : last * 1.1;
    this.show(first > span ? first - typical : 0, span);
  }
}

// The key to the chart, drawn with the chart's own marks.

import { el } from "../core/dom.js";
import * as marks from "./marks.js";

/** @type {Record<string, (pen: marks.Pen) => void>} */
const SAMPLES = {
  Campaign: (pen) => marks.box(pen, marks.colourOf(0), 0, 2, 18, 12),
  "Setup, cleanup": (pen) => marks.setupMark(pen, 0, 8, 18),
  Changeover: (pen) => marks.changeoverMark(pen, 5, 8, 8),
  Hold: (pen) => marks.holdMark(pen, 0, 8, 18, marks.colourOf(0)),
  Closed: (pen) => marks.box(pen, marks.CLOSED, 0, 0, 18, 16),
  Downtime: (pen) => marks.box(pen, marks.DOWNTIME, 0, 0, 18, 16),
  Pause: (pen) => {
    marks.box(pen, marks.PAUSE, 0, 0, 18, 16);
    marks.standstillMark(pen, 0, 8, 18);
  },
  Overtime: (pen) => marks.box(pen, marks.OVERTIME, 0, 0, 18, 16),
  Frozen: (pen) => marks.box(pen, marks.FROZEN, 0, 0, 18, 16),
  Fixed: (pen) => marks.lockMark(pen, 6, 8),
  Conflict: (pen) => marks.conflictMark(pen, 3, 8),
};

export function legend() {
  return el(
    "ul",
    "legend",
    Object.entries(SAMPLES).map(([name, draw]) => {
      const sample = el("canvas");
      draw(marks.freshPen(sample, 18, 16));
      return el("li", "", sample, name);
    }),
  );
}

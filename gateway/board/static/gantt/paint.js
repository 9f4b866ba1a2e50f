// Draws the rows and hours that are in view, and nothing else.

import { clamp } from "../core/format.js";
import { timeTicks } from "../core/ticks.js";
import * as marks from "./marks.js";
import { ACCENT, BAD, box, FONT, INK, label, outline, RULE, SOFT } from "./marks.js";
import { AXIS, LABELS, ROW } from "./viewport.js";

/** @import { Chart } from "./chart.js" */
/** @import { Lane } from "./lanes.js" */
/** @import { Pen } from "./marks.js" */
/** @import { Tick } from "../core/ticks.js" */

/** @param {Chart} chart */
export function paint(chart) {
  const { view, plan } = chart;
  const pen = marks.freshPen(chart.canvas, view.width, view.height);
  const { major, minor } = timeTicks(plan.clock, view.from, view.to, view.pixelsPerHour);
  const first = view.row(AXIS);
  const shown = chart.lanes.slice(first, view.row(view.height) + 1);
  const bottom = Math.min(view.height, view.y(chart.lanes.length));
  if (plan.data.frozen > view.from)
    box(pen, marks.FROZEN, LABELS, 0, Math.min(view.width, view.x(plan.data.frozen) - LABELS), bottom);
  for (const { hour } of minor) box(pen, "#eef1f5", Math.round(view.x(hour)), 0, 1, bottom);
  for (const { hour } of major) box(pen, "#d3dae2", Math.round(view.x(hour)), 0, 1, bottom);
  for (const [at, lane] of shown.entries()) paintLane(pen, chart, lane, view.y(first + at));
  paintDue(pen, chart, bottom);
  for (const [at, lane] of shown.entries()) paintName(pen, chart, lane, view.y(first + at));
  if (!shown.length) label(pen, "Nothing matches.", 14, AXIS + ROW, 200, SOFT);
  box(pen, "#fff", 0, 0, view.width, AXIS);
  paintTicks(pen, chart, minor, AXIS - 11, false);
  paintTicks(pen, chart, major, 12, true);
  box(pen, "#fff", 0, 0, LABELS, AXIS);
  box(pen, "#c9d2dc", 0, AXIS - 1, view.width, 1);
  label(pen, plan.data.timezone, 12, 12, LABELS - 20, SOFT);
  label(pen, shown[0]?.plant ?? "", 12, AXIS - 11, LABELS - 20);
}

/** @param {Pen} pen @param {Chart} chart @param {Tick[]} ticks @param {number} y @param {boolean} major */
function paintTicks(pen, { view }, ticks, y, major) {
  ticks.forEach(({ hour, label: text }, at) => {
    const x = Math.round(view.x(hour));
    const left = major ? Math.max(x, LABELS) : x;
    const room = (ticks[at + 1] ? view.x(ticks[at + 1].hour) : Infinity) - left - 6;
    box(pen, major ? "#c9d2dc" : RULE, x, y - 11, 1, 22);
    if (left >= LABELS && pen.measureText(text).width <= room)
      label(pen, text, left + 5, y + 1, 200, major ? INK : SOFT);
  });
}

/** Left edge and width, cut to the canvas. @param {Chart} chart @param {number} start @param {number} end */
function extent({ view }, start, end) {
  const left = Math.round(Math.max(view.x(start), LABELS - 2));
  const right = Math.min(view.x(end), view.width + 4);
  return [left, right < left - 1 ? 0 : Math.max(1, Math.round(right) - left)];
}

/** @param {Pen} pen @param {Chart} chart @param {Lane} lane @param {number} top */
function paintLane(pen, chart, lane, top) {
  const { view, plan } = chart;
  if (lane.kind === "plant") return;
  const band = (/** @type {string | CanvasPattern} */ fill, /** @type {number} */ start, /** @type {number} */ end) => {
    if (end <= view.from || start >= view.to) return;
    const [x, width] = extent(chart, start, end);
    box(pen, fill, x, top, width, ROW);
  };
  // From far out, nights are narrower than a pixel and would grey the whole row.
  for (const [start, end] of lane.closed ?? [])
    if ((end - start) * view.pixelsPerHour >= 2) band(marks.CLOSED, start, end);
  if (chart.isTarget(lane)) band("#2563b012", view.from, view.to);
  const frozen = chart.frozenOn(lane);
  if (frozen) band(marks.FROZEN, 0, frozen);
  for (const [start, end, price] of lane.stops) if (price) band(marks.OVERTIME, start, end);
  for (const [start, end, , pauses] of lane.stops) if (pauses) band(marks.PAUSE, start, end);
  for (const [start, end, price, pauses] of lane.stops) if (!price && !pauses) band(marks.DOWNTIME, start, end);
  box(pen, RULE, 0, top + ROW - 1, view.width, 1);
  for (const campaign of lane.campaigns) paintCampaign(pen, chart, lane, campaign, top + ROW / 2);
  pen.globalAlpha = 1;
  for (const ghost of chart.ghosts) {
    if (lane.kind === "facility" && plan.routings.get(ghost.routing)?.facilities.includes(lane.name))
      paintGhost(pen, chart, ghost, top + ROW / 2);
  }
}

/** @param {Pen} pen @param {Chart} chart @param {Lane} lane @param {Campaign} campaign @param {number} y */
function paintCampaign(pen, chart, lane, campaign, y) {
  const { start_hour: start, end_hour: end, setup = 0, hold = 0, cleanup = 0, pauses = [] } = campaign;
  const emptied = end + hold;
  const [, before = 0, after = 0] = campaign.changeovers?.find(([facility]) => facility === lane.name) ?? [];
  if (emptied + cleanup + after < chart.view.from || start - setup - before > chart.view.to) return;
  pen.globalAlpha = chart.isLit(campaign, lane) ? 1 : chart.isTarget(lane) ? 0.75 : 0.33; // what is in a draft's way must show
  /** The left edge and width of each part of a span in which work goes on. @param {number} from @param {number} to */
  const worked = (from, to) => {
    const edges = [from, ...pauses.flat().map((hour) => clamp(hour, from, to)), to];
    const parts = edges.flatMap((hour, at) =>
      at % 2 && hour > edges[at - 1] + 1e-6 ? [extent(chart, edges[at - 1], hour)] : [],
    );
    return parts.filter(([, width]) => width);
  };
  /** @type {[typeof marks.setupMark, number[][]][]} */
  const flanks = [
    [marks.changeoverMark, worked(start - setup - before, start - setup)],
    [marks.setupMark, worked(start - setup, start)],
    [marks.setupMark, worked(emptied, emptied + cleanup)],
    [marks.changeoverMark, worked(emptied + cleanup, emptied + cleanup + after)],
  ];
  for (const [mark, parts] of flanks) for (const [x, width] of parts) mark(pen, x, y, width);
  for (const pause of pauses) {
    const [from, to] = pause.map((hour) => clamp(hour, start - setup - before, emptied + cleanup + after));
    const [x, width] = extent(chart, from, to);
    if (to > from) marks.standstillMark(pen, x, y, width);
  }
  if (hold) {
    const [x, width] = extent(chart, end, emptied);
    marks.holdMark(pen, x, y, width, chart.colours.get(campaign.product) ?? RULE);
    if (end === start) paintCaption(pen, chart, campaign, x, y, width); // a vessel that is full at hour 0
  }
  const parts = worked(start, end).sort((a, b) => b[1] - a[1]);
  for (const [x, width] of parts) paintRun(pen, chart, campaign, x, y, width);
  if (parts.length) paintCaption(pen, chart, campaign, parts[0][0], y, parts[0][1]);
}

/** @param {Pen} pen @param {Chart} chart @param {Campaign} campaign @param {number} x @param {number} y @param {number} width */
function paintRun(pen, chart, campaign, x, y, width) {
  const name = campaign.campaign;
  box(pen, chart.colours.get(campaign.product) ?? RULE, x, y - 10, width, 20);
  if (chart.plan.inConflict.has(name)) outline(pen, x, y, width, BAD, 2);
  else if (chart.hit.has(name)) outline(pen, x, y, width, BAD, 2, [4, 2]);
  else if (chart.chain?.has(name)) outline(pen, x, y, width, name === chart.selected ? INK : ACCENT, 2);
  else if (width > 5) outline(pen, x, y, width, campaign.fixed ? INK : "#1b263333", 1, campaign.routing ? [] : [3, 2]);
}

/** @param {Pen} pen @param {Chart} chart @param {Campaign} campaign @param {number} x @param {number} y @param {number} width */
function paintCaption(pen, chart, campaign, x, y, width) {
  let inset = 5;
  if (chart.plan.inConflict.has(campaign.campaign)) {
    marks.conflictMark(pen, x + Math.min(4, width / 2 - 6), y);
    inset += 15;
  }
  if (campaign.fixed && width >= inset + 7) {
    marks.lockMark(pen, x + inset - 1, y);
    inset += 11;
  }
  label(pen, campaign.routing ? campaign.product : campaign.campaign, x + inset, y + 1, width - inset - 3);
}

/** @param {Pen} pen @param {Chart} chart @param {Booking} ghost @param {number} y */
function paintGhost(pen, chart, ghost, y) {
  const [x, width] = extent(chart, ghost.start_hour, chart.plan.endOf(ghost));
  if (!width) return;
  const [colour, sign] = { fits: [marks.GOOD, "✓ "], refused: [BAD, "✕ "], open: [ACCENT, ""] }[chart.verdict];
  box(pen, "#ffffffd0", x, y - 10, width, 20);
  outline(pen, x, y, width, colour, 2, [5, 3]);
  label(pen, sign + ghost.campaign, x + 5, y + 1, width - 8, colour);
}

/** @param {Pen} pen @param {Chart} chart @param {number} bottom */
function paintDue(pen, { due, view }, bottom) {
  if (due === null) return;
  const x = Math.round(view.x(due));
  for (let y = AXIS; y < bottom; y += 8) box(pen, INK, x, y, 1, 5);
}

/** @param {Pen} pen @param {Chart} chart @param {Lane} lane @param {number} top */
function paintName(pen, chart, lane, top) {
  const y = top + ROW / 2 + 1;
  if (lane.kind !== "plant") {
    box(pen, chart.isTarget(lane) ? "#e6eefa" : "#fff", 0, top, LABELS, ROW - 1);
    box(pen, "#c9d2dc", LABELS - 1, top, 1, ROW);
    if (lane.kind === "virtual") pen.font = `italic ${FONT}`;
    const noted = lane.note ? pen.measureText(lane.note).width + 4 : 0;
    label(pen, lane.note ?? "", LABELS - 2 - noted, y, noted, SOFT);
    label(pen, lane.name, 26, y, LABELS - 32 - noted, lane.kind === "virtual" ? SOFT : INK);
    if (lane.kind === "virtual") pen.font = FONT;
    return;
  }
  box(pen, "#eef2f6", 0, top, chart.view.width, ROW);
  label(pen, chart.filter.folded.has(lane.plant) ? "▸" : "▾", 12, y, 14, SOFT);
  pen.font = `600 ${FONT}`;
  pen.fillStyle = INK;
  pen.fillText(lane.name, 26, y);
  const after = 36 + pen.measureText(lane.name).width;
  pen.font = FONT;
  label(pen, lane.note ?? "", after, y, 200, SOFT);
}

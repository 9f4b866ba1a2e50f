// A chart of step lines, for stock and for a search's cost.

import { svg } from "./dom.js";
import { compact } from "./format.js";
import { timeTicks } from "./ticks.js";

/** @typedef {{points: number[][], style: string, filled?: boolean}} Series each point is [x, y] */

const [WIDTH, LEFT, RIGHT, TOP, FOOT] = [1000, 62, 988, 12, 26];
export const PLOT_WIDTH = RIGHT - LEFT;

/** Round values that span a range. @param {number} low @param {number} high */
export function roundTicks(low, high) {
  const least = (high - low || Math.abs(high) || 1) / 5;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5].map((factor) => factor * power).find((size) => size >= least) ?? 10 * power;
  const first = Math.floor(low / step);
  const count = Math.max(1, Math.ceil(high / step) - first);
  return Array.from({ length: count + 1 }, (_, at) => (first + at) * step);
}

/** At most eight, from hour 0 to the horizon. @param {import("./clock.js").Clock} clock @param {number} horizon @returns {[number, string][]} */
export function dateTicks(clock, horizon) {
  const { minor } = timeTicks(clock, 0, horizon, PLOT_WIDTH / horizon);
  const every = Math.ceil(minor.length / 8);
  const text = (/** @type {number} */ hour) => (horizon < 130 ? clock.text(hour) : clock.day(hour)).slice(4);
  return minor.filter((_, at) => at % every === 0).map(({ hour }) => [hour, text(hour)]);
}

/**
 * @param {{title: string, series: Series[], until: number, ticks: [number, string][], marks?: number[], fromZero?: boolean, height?: number}} chart
 */
export function lineChart({ title, series, until, ticks, marks = [], fromZero = false, height = 300 }) {
  const values = series.flatMap(({ points }) => points.map((point) => point[1]));
  const bottom = height - FOOT;
  const levels = roundTicks(
    fromZero ? 0 : values.reduce((a, b) => Math.min(a, b)),
    values.reduce((a, b) => Math.max(a, b), 0),
  );
  const [low, high] = [levels[0], levels[levels.length - 1]];
  const x = (/** @type {number} */ value) => LEFT + (PLOT_WIDTH * value) / until;
  const y = (/** @type {number} */ value) => bottom - ((bottom - TOP) * (value - low)) / (high - low);
  const paths = series.flatMap(({ points, style, filled }) => {
    const d = `M${x(points[0][0])} ${y(points[0][1])}${points.map(([at, value]) => `H${x(at)}V${y(value)}`).join("")}H${RIGHT}`;
    return [
      filled && svg("path", { d: `${d}V${bottom}H${LEFT}Z`, class: "area" }),
      svg("path", { d, class: `line ${style}` }),
    ];
  });
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${height}`, class: "chart", role: "img", "aria-label": title },
    levels.flatMap((level) => [
      svg("path", { d: `M${LEFT} ${y(level)}H${RIGHT}`, class: "grid" }),
      svg("text", { x: LEFT - 8, y: y(level) + 4, "text-anchor": "end" }, compact(level)),
    ]),
    ticks
      .filter(([at]) => at >= 0 && at <= until)
      .flatMap(([at, label]) => [
        svg("path", { d: `M${x(at)} ${TOP}V${bottom + 5}`, class: "grid" }),
        svg("text", { x: x(at), y: height - 6, "text-anchor": x(at) > RIGHT - 20 ? "end" : "middle" }, label),
      ]),
    paths,
    marks.map((at) => svg("path", { d: `M${x(at)} ${bottom - 13}l7 12h-14z`, class: "mark" })),
  );
}

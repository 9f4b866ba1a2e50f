// One product's daily balance, as a chart and a table.

import { el, fill } from "../../board/static/core/dom.js";
import { number } from "../../board/static/core/format.js";
import { dateTicks, lineChart } from "../../board/static/core/line_chart.js";

/** @import { Plan } from "../../board/static/core/plan.js" */

/**
 * A row holds its day and then the figures of the columns. A stock with a limit has each change in `levels`.
 * @typedef {{name: string, unit: string, rows: number[][], limit?: number, levels?: number[][]}} Balances
 */

/** @param {number} value @param {string} column */
function cell(value, column) {
  const tone = !value ? "zero" : column === "unmet_demand" || column === "shortfall" ? "alarm" : "";
  return el("td", `figure ${tone}`, number(value));
}

/** @param {Plan} plan @param {{dates: string[], dayStarts: number[], columns: string[], stock: Balances[]}} data @param {Element} root */
export function showStock({ clock, data: { horizon } }, { dates, dayStarts, columns, stock }, root) {
  const parts = ["select", "#stock-chart", "tbody", "#curve", "#limit"];
  const [choice, chart, body, curveKey, limitKey] = parts.map((part) => root.querySelector(part));
  if (!(choice instanceof HTMLSelectElement && chart && body && curveKey && limitKey && stock.length)) return;
  for (const { name } of stock) choice.add(new Option(name));
  const show = () => {
    const { name, unit, rows, limit, levels } = stock[choice.selectedIndex];
    const points = (/** @type {string} */ column) =>
      rows.map((row) => [Math.max(0, dayStarts[row[0]]), row[columns.indexOf(column) + 1]]);
    const series = [
      { points: levels ?? points("closing_stock"), style: "", filled: true },
      ...(points("target").some(([, level]) => level) ? [{ points: points("target"), style: "target" }] : []),
      ...(limit === undefined ? [] : [{ points: [[0, limit]], style: "limit" }]),
    ];
    const curve = `${levels ? "Stock" : "Closing stock"}${unit && ` (${unit})`}`;
    const title = levels ? `${curve} of ${name}` : `${curve} of ${name} by day`;
    curveKey.textContent = curve;
    limitKey.toggleAttribute("hidden", limit === undefined);
    fill(
      chart,
      lineChart({ title, series, until: horizon, ticks: dateTicks(clock, horizon), fromZero: true, height: 180 }),
    );
    fill(
      body,
      rows.map((row) =>
        el(
          "tr",
          "",
          row.map((value, at) => (at ? cell(value, columns[at - 1]) : el("td", "", dates[value]))),
        ),
      ),
    );
  };
  choice.onchange = show;
  show();
}

// One product's daily balance, as a chart and a table.

import { el, fill } from "../../board/static/core/dom.js";
import { number } from "../../board/static/core/format.js";
import { dateTicks, lineChart } from "../../board/static/core/line_chart.js";

/** @import { Plan } from "../../board/static/core/plan.js" */

// Places in a row of balances.
const [CLOSING, UNMET, TARGET, SHORTFALL] = [8, 9, 10, 11];

/** @param {number} value @param {number} column */
function cell(value, column) {
  const tone = !value ? "zero" : column === UNMET || column === SHORTFALL ? "alarm" : "";
  return el("td", `figure ${tone}`, number(value));
}

/** @param {Plan} plan @param {{dates: string[], dayStarts: number[], stock: [string, number[][]][]}} data @param {Element} root */
export function showStock({ clock, data: { horizon } }, { dates, dayStarts, stock }, root) {
  const [choice, chart, body] = ["select", "#stock-chart", "tbody"].map((part) => root.querySelector(part));
  if (!(choice instanceof HTMLSelectElement && chart && body && stock.length)) return;
  for (const [product] of stock) choice.add(new Option(product));
  const show = () => {
    const [product, rows] = stock[choice.selectedIndex];
    const points = (/** @type {number} */ column) => rows.map((row) => [Math.max(0, dayStarts[row[0]]), row[column]]);
    const target = rows.some((row) => row[TARGET]) ? [{ points: points(TARGET), style: "target" }] : [];
    const series = [{ points: points(CLOSING), style: "", filled: true }, ...target];
    const title = `Closing stock of ${product} by day`;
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
          row.map((value, at) => (at ? cell(value, at) : el("td", "", dates[value]))),
        ),
      ),
    );
  };
  choice.onchange = show;
  show();
}

// One product's stock against its target.

import { get } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { number, percent } from "../core/format.js";
import { dateTicks, lineChart } from "../core/line_chart.js";
import { chartLink } from "../core/outcome.js";
import { currentRoute, remember } from "../core/route.js";
import { follow, store } from "../core/store.js";
import { attempt, card, field, heading, select, table, tile } from "../core/widgets.js";

/**
 * @typedef {object} Curve
 * @property {number[][]} levels
 * @property {number[][]} targets
 * @property {{hour: number, quantity: number, campaign: string, demand: string}[]} shortages
 * @property {{stock: number, target: number, share_below_target: number}} means
 * @property {boolean} bought
 */

/** @param {string} product @param {Curve} curve */
function content(product, { levels, targets, shortages, means, bought }) {
  const { clock, data } = store.plan;
  const aimed = targets.some(([, level]) => level > 0);
  const series = [
    { points: levels, style: "", filled: true },
    ...(aimed ? [{ points: targets.filter(([hour]) => hour <= data.horizon), style: "target" }] : []),
  ];
  const chart = lineChart({
    title: `Stock of ${product}`,
    series,
    until: data.horizon,
    ticks: dateTicks(clock, data.horizon),
    marks: shortages.map((row) => row.hour),
    fromZero: true,
  });
  const key = el(
    "ul",
    "legend",
    el("li", "", el("i", "key"), "Stock"),
    aimed && el("li", "", el("i", "key target"), "Target"),
    shortages.length > 0 && el("li", "", el("span", "alarm", "▲"), "Shortage"),
  );
  const lacking = shortages.map((row) => [
    clock.text(row.hour),
    row.campaign ? chartLink("campaign", row.campaign) : chartLink("demand", row.demand),
    number(row.quantity),
  ]);
  return [
    el(
      "div",
      "tiles",
      tile("Mean stock", number(means.stock), bought ? "bought just in time" : ""),
      tile("Mean target", aimed ? number(means.target) : "none"),
      tile(
        "Time below target",
        aimed ? percent(means.share_below_target) : "–",
        "",
        means.share_below_target ? "warn" : "",
      ),
      tile("Shortages", number(shortages.length), "", shortages.length ? "bad" : ""),
    ),
    card(product, chart, key),
    lacking.length > 0 && card("Shortages", table(["From", "Lacked by", "#Quantity"], lacking)),
  ];
}

/** @type {LoadingView} */
export async function show(root, signal) {
  const { products, conflicts, demands } = store.plan.data;
  const first =
    currentRoute().parameters.get("product") || conflicts.find((row) => row.product)?.product || demands[0]?.product;
  const product = select(products.toSorted(), {}, first);
  const body = el("div", "stack");
  fill(root, heading("Stock", "One pool a product for the whole network.", field("Product", product)), body);
  const update = await follow(
    "plan",
    signal,
    () => get("/board/stock", { product: product.value }),
    (curve) => fill(body, content(product.value, curve)),
  );
  product.oninput = () => {
    remember({ product: product.value });
    attempt(update);
  };
}

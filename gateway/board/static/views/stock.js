// One product's stock against its target and its limit, site by site.

import { get } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { number, percent } from "../core/format.js";
import { dateTicks, lineChart } from "../core/line_chart.js";
import { chartLink, productChoices, supplyLink } from "../core/names.js";
import { currentRoute, remember } from "../core/route.js";
import { follow, store } from "../core/store.js";
import { attempt, button, card, field, heading, offer, select, table, tile } from "../core/widgets.js";

/**
 * @typedef {object} Curve
 * @property {string} site
 * @property {{site: string, stock: number, target: number, peak: number, limit: number | null, shortages: number}[]} sites
 * @property {number | null} limit
 * @property {string} shared_store that sets the limit, if other stocks lie in it too
 * @property {number[][]} levels
 * @property {number[][]} targets
 * @property {{hour: number, quantity: number, campaign: string, demand: string, shipment: string}[]} shortages
 * @property {{stock: number, target: number, share_below_target: number}} means
 * @property {boolean} bought
 */

/** @param {string} product @param {Curve} curve @param {(site: string) => void} choose */
function sitesCard(product, { site, sites }, choose) {
  const amount = (/** @type {number} */ quantity) => store.plan.amount(quantity, product);
  const rows = sites.map((row) => [
    row.site === site ? el("b", "", site) : button(row.site, () => choose(row.site), "link"),
    amount(row.stock),
    row.target ? amount(row.target) : "–",
    amount(row.peak),
    row.limit === null ? "–" : amount(row.limit),
    el("span", row.shortages ? "alarm" : "", number(row.shortages)),
  ]);
  const columns = ["Site", "#Mean stock", "#Mean target", "#Peak", "#Limit", "#Shortages"];
  return rows.length > 0 && card("By site", table(columns, rows));
}

/** @param {string} product @param {Curve} curve */
function content(product, { site, levels, targets, limit, shared_store, shortages, means, bought }) {
  const { plan } = store;
  const { clock, data } = plan;
  const place = site && ` at ${site}`;
  const unit = plan.units.has(product) ? ` (${plan.units.get(product)})` : "";
  const aimed = targets.some(([, level]) => level > 0);
  const series = [
    { points: levels, style: "", filled: true },
    ...(aimed ? [{ points: targets.filter(([hour]) => hour <= data.horizon), style: "target" }] : []),
    ...(limit === null ? [] : [{ points: [[0, limit]], style: "limit" }]),
  ];
  const chart = lineChart({
    title: `Stock of ${product}${place}`,
    series,
    until: data.horizon,
    ticks: dateTicks(clock, data.horizon),
    marks: shortages.map((row) => row.hour),
    fromZero: true,
  });
  const key = el(
    "ul",
    "legend",
    el("li", "", el("i", "key"), `Stock${unit}`),
    aimed && el("li", "", el("i", "key target"), "Target"),
    limit !== null &&
      el(
        "li",
        "",
        el("i", "key limit"),
        `Limit: ${plan.amount(limit, product)}`,
        shared_store && ` if it had ${shared_store} to itself`,
      ),
    shortages.length > 0 && el("li", "", el("span", "alarm", "▲"), "Shortage"),
  );
  const lacking = shortages.map((row) => [
    clock.text(row.hour),
    row.campaign
      ? chartLink("campaign", row.campaign)
      : row.shipment
        ? supplyLink("shipment", row.shipment)
        : chartLink("demand", row.demand),
    plan.amount(row.quantity, product),
  ]);
  return [
    el(
      "div",
      "tiles",
      tile("Mean stock", plan.amount(means.stock, product), bought ? "bought just in time" : ""),
      tile("Mean target", aimed ? plan.amount(means.target, product) : "none"),
      tile(
        "Time below target",
        aimed ? percent(means.share_below_target) : "–",
        "",
        means.share_below_target ? "warn" : "",
      ),
      tile("Shortages", number(shortages.length), "", shortages.length ? "bad" : ""),
    ),
    card(plan.described(product) + place, chart, key),
    lacking.length > 0 && card("Shortages", table(["From", "Lacked by", "#Quantity"], lacking)),
  ];
}

/** @type {LoadingView} */
export async function show(root, signal) {
  const { products, conflicts, demands } = store.plan.data;
  const first =
    currentRoute().parameters.get("product") || conflicts.find((row) => row.product)?.product || demands[0]?.product;
  const product = select(productChoices(products.toSorted()), {}, first);
  const body = el("div", "stack");
  const { sites } = store.plan;
  const purpose = sites.size
    ? "By site, or one pool for a product without sites."
    : "One pool a product for the whole network.";
  const places = select([]);
  const placeField = field("Site", places);
  fill(root, heading("Stock", purpose, field("Product", product), placeField), body);
  let site = currentRoute().parameters.get("site") ?? "";
  const choose = (/** @type {string} */ name) => {
    site = name;
    remember({ product: product.value, ...(site && { site }) });
    attempt(update);
  };
  const update = await follow(
    "plan",
    signal,
    () =>
      get("/board/stock", {
        product: product.value,
        site: store.plan.sites.get(product.value)?.includes(site) ? site : "",
      }),
    (/** @type {Curve} */ curve) => {
      offer(
        places,
        curve.sites.map((row) => row.site),
        curve.site,
      );
      placeField.hidden = !curve.site;
      fill(body, content(product.value, curve), sitesCard(product.value, curve, choose));
    },
  );
  product.oninput = () => choose("");
  places.oninput = () => choose(places.value);
}

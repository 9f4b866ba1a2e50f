// Which site supplies which and what moves on the lanes, with the present ripple on it.

import { get } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { counted, duration, listed, number } from "../core/format.js";
import { fromToChart } from "../core/from_to_chart.js";
import { productName } from "../core/names.js";
import { hitsTable, overfullTable, starvedShipmentsTable } from "../core/outcome.js";
import { address, currentRoute, remember } from "../core/route.js";
import { follow, store } from "../core/store.js";
import { fitsAtOnce, supplyGraph } from "../core/supply_graph.js";
import { card, empty, field, heading, offer, select, table } from "../core/widgets.js";

/**
 * @typedef {{from: string, to: string, products: string[], trips: number}} Link
 * @typedef {{lane: string, product: string, from: string, to: string, time: number, shipments: number, trips: number, quantity: number}} Flow
 * @typedef {{plants: {plant: string, campaigns: number}[], depots: {depot: string, plant: string}[], links: Link[], lanes: Flow[], hits: Hit[]} & Pick<Ripple, "starved_shipments" | "overfull">} Graph
 */

const MAX_LANES = 100;

/** @param {Graph} graph @returns {import("../core/supply_graph.js").Site[]} */
function sitesOf({ plants, depots, hits }) {
  const works = plants.map(({ plant, campaigns }) => {
    const starved = new Set(hits.filter((hit) => hit.plant === plant).map((hit) => hit.campaign)).size;
    const note = starved ? `▲ ${starved} of ${campaigns} short` : counted(campaigns, "campaign");
    return { name: plant, note, depot: false, hit: starved > 0 };
  });
  return [
    ...works,
    ...depots.map((row) => ({ name: row.depot, note: `depot of ${row.plant}`, depot: true, hit: false })),
  ];
}

/** @param {Link} link @param {Graph} graph @returns {import("../core/supply_graph.js").Arrow} */
function arrowOf({ from, to, products, trips }, { hits, starved_shipments = [] }) {
  const lacking = products.filter(
    (product) =>
      hits.some((hit) => hit.plant === to && hit.product === product) ||
      starved_shipments.some((hit) => hit.site === from && hit.product === product),
  );
  const carried = products.length > 1 ? counted(products.length, "product") : (products[0] ?? "not used");
  const moved = trips ? `, ${counted(trips, "trip")}` : "";
  return {
    from,
    to,
    trips,
    hit: lacking.length > 0,
    products: products.length,
    label: lacking.length ? `▲ ${listed(lacking, 1)}` : carried + moved,
    title: `${from} to ${to}: ${listed(products, 12) || carried}${moved}`,
  };
}

/** @param {Flow[]} lanes */
function lanesCard(lanes) {
  const busiest = lanes.toSorted((a, b) => b.trips - a.trips).slice(0, MAX_LANES);
  const rows = busiest.map((row) => [
    row.shipments ? el("a", { href: address("shipments", { find: row.lane }) }, row.lane) : row.lane,
    `${row.from} → ${row.to}`,
    productName(row.product),
    duration(row.time),
    number(row.shipments),
    number(row.trips),
    store.plan.amount(row.quantity, row.product),
  ]);
  return card(
    "Lanes",
    table(["Lane", "From → to", "Product", "#Takes", "#Shipments", "#Trips", "#Quantity"], rows),
    lanes.length > MAX_LANES && el("p", "soft", `and ${number(lanes.length - MAX_LANES)} with fewer trips`),
  );
}

/** @type {LoadingView} */
export async function show(root, signal) {
  const site = select([]);
  const body = el("div", "stack");
  let focus = currentRoute().parameters.get("site") ?? "";
  /** @param {Graph} graph */
  const draw = (graph) => {
    const sites = sitesOf(graph);
    const names = sites.map(({ name }) => name);
    offer(site, [["", "All sites"], ...names], focus);
    /** @param {string} name */
    const choose = (name) => {
      focus = name === focus ? "" : name;
      remember(focus ? { site: focus } : {});
      draw(graph);
    };
    site.oninput = () => choose(site.value);
    const arrows = graph.links.map((link) => arrowOf(link, graph));
    const lanes = graph.lanes.filter(({ from, to }) => !site.value || from === site.value || to === site.value);
    fill(
      body,
      el(
        "section",
        "card",
        site.value || fitsAtOnce(sites, arrows)
          ? supplyGraph(sites, arrows, site.value, choose)
          : fromToChart(sites, arrows, choose),
      ),
      card(
        "The ripple now",
        graph.hits.length ? hitsTable(graph.hits) : empty("No campaign lacks material."),
        starvedShipmentsTable(graph),
        overfullTable(graph),
      ),
      lanes.length > 0 && lanesCard(lanes),
    );
  };
  const purpose = "Which site supplies which. ▲ marks a product that is short. Click a site to see it alone.";
  fill(root, heading("Supply", purpose, field("Site", site)), body);
  await follow("plan", signal, () => get("/board/supply"), draw);
}

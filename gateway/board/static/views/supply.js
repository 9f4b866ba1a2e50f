// Which plant supplies which, with the present ripple on it.

import { get } from "../core/api.js";
import { el, fill, svg } from "../core/dom.js";
import { counted, listed } from "../core/format.js";
import { hitsTable } from "../core/outcome.js";
import { follow } from "../core/store.js";
import { card, empty, heading } from "../core/widgets.js";

/**
 * @typedef {{from: string, to: string, products: string[]}} Link
 * @typedef {{plants: {plant: string, campaigns: number}[], links: Link[], hits: Hit[]}} Graph
 * @typedef {[number, number]} Point
 */

const [WIDTH, HALF_WIDTH, HALF_HEIGHT] = [1000, 66, 24];
const IN_A_ROW = 4;

/** A few plants stand in a row, upstream first, and more of them on a ring. @param {number} at @param {number} count @param {number} height @returns {Point} */
function position(at, count, height) {
  if (count <= IN_A_ROW) return [(WIDTH * (at + 0.5)) / count, height * 0.65];
  const angle = Math.PI + (2 * Math.PI * at) / count;
  return [WIDTH / 2 + (WIDTH / 2 - 110) * Math.cos(angle), height / 2 + (height / 2 - 30) * Math.sin(angle)];
}

/** Where the line from a plant's middle towards a point leaves its box. @param {Point} middle @param {Point} towards */
function border([x, y], [toX, toY]) {
  const share = Math.min((HALF_WIDTH + 4) / Math.abs(toX - x), (HALF_HEIGHT + 4) / Math.abs(toY - y));
  return `${x + (toX - x) * share} ${y + (toY - y) * share}`;
}

/** @param {Link} link @param {Point} from @param {Point} to @param {string[]} lacking @param {boolean} sparse */
function arrow(link, from, to, lacking, sparse) {
  const [across, down] = [to[0] - from[0], to[1] - from[1]];
  const bend = sparse && Math.abs(across) > 400 ? 0.3 : 0.08;
  /** @type {Point} */
  const control = [from[0] + across / 2 + down * bend, from[1] + down / 2 - across * bend];
  const tone = lacking.length ? "hit" : "calm";
  const words = lacking.length ? `▲ ${listed(lacking, 1)}` : listed(link.products, 1);
  return svg(
    "g",
    { class: `link ${tone} ${sparse ? "" : "dense"}` },
    svg("title", {}, `${link.from} to ${link.to}: ${listed(link.products, 12)}`),
    svg("path", {
      d: `M${border(from, control)}Q${control.join(" ")} ${border(to, control)}`,
      "marker-end": `url(#${tone})`,
    }),
    sparse &&
      svg("text", { x: (from[0] + to[0]) / 4 + control[0] / 2, y: (from[1] + to[1]) / 4 + control[1] / 2 - 12 }, words),
  );
}

/** @param {Graph["plants"][0]} row @param {Point} point @param {number} starved */
function node({ plant, campaigns }, [x, y], starved) {
  return svg(
    "g",
    { class: `plant ${starved ? "hit" : ""}`, transform: `translate(${x} ${y})` },
    svg("title", {}, plant),
    svg("rect", { x: -HALF_WIDTH, y: -HALF_HEIGHT, width: 2 * HALF_WIDTH, height: 2 * HALF_HEIGHT, rx: 8 }),
    svg("text", { y: -3, class: "name" }, plant.length > 17 ? `${plant.slice(0, 16)}…` : plant),
    svg("text", { y: 14 }, starved ? `▲ ${starved} of ${campaigns} short` : counted(campaigns, "campaign")),
  );
}

/** @param {Graph} graph */
function picture({ plants, links, hits }) {
  const sparse = plants.length <= IN_A_ROW;
  const height = sparse ? 240 : 400;
  const places = new Map(plants.map(({ plant }, at) => [plant, position(at, plants.length, height)]));
  const at = (/** @type {string} */ plant) => places.get(plant) ?? position(0, 1, height);
  const lacking = (/** @type {Link} */ link) =>
    link.products.filter((product) => hits.some((hit) => hit.plant === link.to && hit.product === product));
  const heads = ["calm", "hit"].map((id) =>
    svg(
      "marker",
      {
        id,
        viewBox: "0 0 10 10",
        refX: 8,
        refY: 5,
        markerWidth: 10,
        markerHeight: 10,
        markerUnits: "userSpaceOnUse",
        orient: "auto",
      },
      svg("path", { d: "M0 0L10 5L0 10z" }),
    ),
  );
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${height}`, class: "graph", role: "img", "aria-label": "The plants' supply graph" },
    svg("defs", {}, heads),
    links
      .toSorted((a, b) => lacking(a).length - lacking(b).length)
      .map((link) => arrow(link, at(link.from), at(link.to), lacking(link), sparse)),
    plants.map((row) =>
      node(row, at(row.plant), new Set(hits.filter((hit) => hit.plant === row.plant).map((hit) => hit.campaign)).size),
    ),
  );
}

/** @type {LoadingView} */
export async function show(root, signal) {
  await follow(
    "plan",
    signal,
    () => get("/board/supply"),
    (graph) =>
      fill(
        root,
        heading("Supply", "Which plant supplies which. A dashed arrow carries a product that is short."),
        el("section", "card", picture(graph)),
        card("The ripple now", graph.hits.length ? hitsTable(graph.hits) : empty("No campaign lacks material.")),
      ),
  );
}

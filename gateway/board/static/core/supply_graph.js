// Draws sites and the links between them: all at once, or one site between its senders and its receivers.

import { svg } from "./dom.js";

/**
 * @typedef {{name: string, note: string, depot: boolean, hit: boolean}} Site
 * @typedef {{from: string, to: string, trips: number, products: number, label: string, title: string, hit: boolean}} Arrow
 * @typedef {[number, number]} Point
 * @typedef {{height: number, boxes: [Site, Point][], ends: (arrow: Arrow) => [Point, Point]}} Layout
 */

const [WIDTH, HALF_WIDTH, HALF_HEIGHT, PITCH] = [1000, 66, 20, 48];
const IN_A_ROW = 4;

/** More sites or arrows than this would be a tangle. @param {Site[]} sites @param {Arrow[]} arrows */
export const fitsAtOnce = (sites, arrows) => sites.length <= 8 && arrows.length <= 12;

/** On an ellipse, from its left end. @param {number} count @param {number} height @returns {Point[]} */
const ring = (count, height) =>
  Array.from({ length: count }, (_, at) => {
    const angle = Math.PI * (1 + (2 * at) / count);
    return [WIDTH / 2 + (WIDTH / 2 - 90) * Math.cos(angle), height / 2 + (height / 2 - 26) * Math.sin(angle)];
  });

/** A few stand in a row, upstream first, and more of them on a ring. @param {Site[]} sites @returns {Layout} */
function wholeLayout(sites) {
  const count = sites.length;
  const height = count <= IN_A_ROW ? 240 : 340;
  /** @type {Point[]} */
  const points =
    count <= IN_A_ROW ? sites.map((_, at) => [(WIDTH * (at + 0.5)) / count, height / 2]) : ring(count, height);
  const at = (/** @type {string} */ name) => points[sites.findIndex((site) => site.name === name)];
  return { height, boxes: sites.map((site, place) => [site, points[place]]), ends: (a) => [at(a.from), at(a.to)] };
}

/** @param {Site[]} sites @param {Arrow[]} arrows all touch the focus @param {string} focus @returns {Layout} */
function focusLayout(sites, arrows, focus) {
  const senders = sites.filter(({ name }) => arrows.some(({ from, to }) => from === name && to === focus));
  const receivers = sites.filter(({ name }) => arrows.some(({ from, to }) => from === focus && to === name));
  const height = PITCH * Math.max(3, senders.length, receivers.length);
  /** @type {(column: Site[], x: number) => [Site, Point][]} */
  const placed = (column, x) =>
    column.map((site, at) => [site, [x, height / 2 + PITCH * (at - (column.length - 1) / 2)]]);
  const middle = placed(
    sites.filter(({ name }) => name === focus),
    WIDTH / 2,
  );
  const [left, right] = [placed(senders, 70), placed(receivers, WIDTH - 70)];
  /** @type {(column: [Site, Point][], name: string) => Point} */
  const at = (column, name) => (column.find(([site]) => site.name === name) ?? middle[0])[1];
  return { height, boxes: [...left, ...middle, ...right], ends: ({ from, to }) => [at(left, from), at(right, to)] };
}

/** Where the line from a site's middle towards a point leaves its box. @param {Point} middle @param {Point} towards */
function border([x, y], [toX, toY]) {
  const share = Math.min((HALF_WIDTH + 4) / Math.abs(toX - x), (HALF_HEIGHT + 4) / Math.abs(toY - y));
  return `${x + (toX - x) * share} ${y + (toY - y) * share}`;
}

/** It bends to its left, clear of the arrow back and of the sites between. @param {Point} from @param {Point} to @param {boolean} inRow */
function arc(from, to, inRow) {
  const [across, down] = [to[0] - from[0], to[1] - from[1]];
  const bend = inRow && Math.abs(across) > 400 ? 0.25 : 0.08;
  /** @type {Point} */
  const control = [from[0] + across / 2 + down * bend, from[1] + down / 2 - across * bend];
  const [x, y] = [0, 1].map((axis) => (from[axis] + to[axis]) / 4 + control[axis] / 2);
  const clear = (Math.abs(across) < 300 && inRow ? 22 : 8) * (across > 0 ? -1 : 1);
  return { d: `M${border(from, control)}Q${control.join(" ")} ${border(to, control)}`, x, y: y + clear + 4 };
}

/** It runs level beside the outer site, where its label has room. @param {Point} from @param {Point} to */
function fan([fromX, fromY], [toX, toY]) {
  const [start, end, inward] = [fromX + HALF_WIDTH + 4, toX - HALF_WIDTH - 4, toX === WIDTH / 2];
  const level = 190;
  const [first, last] = inward ? [start + level, end] : [start, end - level];
  const turn = (first + last) / 2;
  return {
    d: `M${start} ${fromY}H${first}C${turn} ${fromY} ${turn} ${toY} ${last} ${toY}H${end}`,
    x: inward ? start + level / 2 : end - level / 2,
    y: (inward ? fromY : toY) - 7,
  };
}

/** @param {Site} site @param {Point} point @param {(name: string) => void} choose */
function box({ name, note, depot, hit }, [x, y], choose) {
  const size = { x: -HALF_WIDTH, y: -HALF_HEIGHT, width: 2 * HALF_WIDTH, height: 2 * HALF_HEIGHT };
  const element = svg(
    "g",
    { class: `plant ${depot ? "depot" : ""} ${hit ? "hit" : ""}`, transform: `translate(${x} ${y})` },
    svg("title", {}, name),
    svg("rect", { ...size, rx: depot ? HALF_HEIGHT : 6 }),
    svg("text", { y: -2, class: "name" }, name.length > 17 ? `${name.slice(0, 16)}…` : name),
    svg("text", { y: 13 }, note.length > 22 ? `${note.slice(0, 21)}…` : note),
  );
  element.addEventListener("click", () => choose(name));
  return element;
}

/** @param {string} id */
function arrowHead(id) {
  const size = { markerWidth: 10, markerHeight: 10, markerUnits: "userSpaceOnUse" };
  const place = { viewBox: "0 0 10 10", refX: 8, refY: 5, orient: "auto" };
  return svg("marker", { id, ...size, ...place }, svg("path", { d: "M0 0L10 5L0 10z" }));
}

/** @param {Site[]} sites @param {Arrow[]} all @param {string} focus blank for all @param {(name: string) => void} choose */
export function supplyGraph(sites, all, focus, choose) {
  const arrows = all.filter(({ from, to }) => !focus || from === focus || to === focus);
  const { height, boxes, ends } = focus ? focusLayout(sites, arrows, focus) : wholeLayout(sites);
  const inRow = sites.length <= IN_A_ROW;
  const most = Math.max(1, ...arrows.map((arrow) => arrow.trips));
  /** @param {Arrow} arrow */
  const drawn = (arrow) => {
    const { d, x, y } = focus ? fan(...ends(arrow)) : arc(...ends(arrow), inRow);
    const tone = arrow.hit ? "hit" : "calm";
    return svg(
      "g",
      { class: `link ${tone} ${arrow.products ? "" : "idle"}` },
      svg("title", {}, arrow.title),
      svg("path", { d, "stroke-width": 1.3 + (3.2 * arrow.trips) / most, "marker-end": `url(#${tone})` }),
      svg("text", { x, y }, arrow.label),
    );
  };
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${height}`, class: "graph", role: "img", "aria-label": "The plants' supply graph" },
    svg("defs", {}, ["calm", "hit"].map(arrowHead)),
    arrows.toSorted((a, b) => Number(a.hit) - Number(b.hit) || a.trips - b.trips).map(drawn),
    boxes.map(([site, point]) => box(site, point, choose)),
  );
}

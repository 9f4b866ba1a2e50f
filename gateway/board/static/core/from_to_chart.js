// The links between many sites as a from-to chart: a row for each sender, and a column for each receiver.

import { el } from "./dom.js";
import { number } from "./format.js";
import { button } from "./widgets.js";

/** @import { Arrow, Site } from "./supply_graph.js" */

/** @param {Arrow | undefined} arrow @param {boolean} byTrips @param {number} most */
function cell(arrow, byTrips, most) {
  if (!arrow) return el("td");
  const size = byTrips ? arrow.trips : arrow.products;
  const text = size ? number(size) : arrow.products ? "shared" : "·";
  const element = el("td", { class: arrow.hit ? "hit" : "", title: arrow.title }, arrow.hit && "▲ ", text);
  if (!arrow.hit) element.style.background = `rgb(37 99 176 / ${0.45 * Math.sqrt(size / most)})`;
  return element;
}

/** @param {Site[]} sites @param {Arrow[]} arrows @param {(name: string) => void} choose */
export function fromToChart(sites, arrows, choose) {
  const reached = new Set(arrows.map((arrow) => arrow.to));
  const receivers = sites.filter(({ name }) => reached.has(name));
  const byTrips = arrows.some((arrow) => arrow.trips);
  const most = arrows.reduce((high, arrow) => Math.max(high, byTrips ? arrow.trips : arrow.products), 1);
  /** @param {Site} site @param {string} scope */
  const head = ({ name, note, hit }, scope) =>
    el(
      "th",
      { scope },
      button(name, () => choose(name), "link"),
      scope === "row" && el("span", hit ? "alarm" : "", ` ${note}`),
    );
  /** @param {Site} site */
  const row = (site) => {
    const sent = new Map(arrows.filter((arrow) => arrow.from === site.name).map((arrow) => [arrow.to, arrow]));
    return el(
      "tr",
      "",
      head(site, "row"),
      receivers.map(({ name }) => cell(sent.get(name), byTrips, most)),
    );
  };
  const corner = el("th", "", `${byTrips ? "Trips" : "Products"} from ↓ to →`);
  const header = el(
    "thead",
    "",
    el(
      "tr",
      "",
      corner,
      receivers.map((site) => head(site, "col")),
    ),
  );
  return el("div", "from-to", el("table", { "aria-label": "From-to chart" }, header, el("tbody", "", sites.map(row))));
}

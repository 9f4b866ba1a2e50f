// The plan at a glance.

import { get } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { capital, counted, number, percent } from "../core/format.js";
import { chartLink, productName } from "../core/names.js";
import { address } from "../core/route.js";
import { follow, on, store } from "../core/store.js";
import { bar, card, empty, heading, table, tile } from "../core/widgets.js";
import { serviceText } from "../gantt/details.js";

const POLL_MS = 1000;

/**
 * @typedef {object} Overview
 * @property {{demands: number, demands_on_time: number, level: number, on_time_share: number}} service
 * @property {[string, number][]} costs
 * @property {{facility: string, plant: string, utilisation: number}[]} facilities
 * @property {{product: string, order_by: number, needed: number, quantity: number}[]} purchases
 */

/** @param {Overview} overview */
function tiles({ service }) {
  const { cost, conflicts, campaigns, plants } = store.plan.data;
  const missed = service.demands - service.demands_on_time;
  const hit = new Set(conflicts.flatMap((conflict) => conflict.plants)).size;
  return el(
    "div",
    "tiles",
    tile(
      "Demands on time in full",
      percent(service.on_time_share),
      `${percent(service.level)} of the quantity on time${conflicts.length ? ", before the conflicts spread" : ""}`,
    ),
    tile("Late or unmet", number(missed), `of ${counted(service.demands, "demand")}`, missed ? "warn" : ""),
    tile("Cost", number(cost), `${counted(campaigns.length, "campaign")} in ${counted(plants.length, "plant")}`),
    el(
      "a",
      { href: address("inbox") },
      tile(
        "Conflicts",
        number(conflicts.length),
        hit ? `in ${counted(hit, "plant")}` : "the plan keeps every rule",
        conflicts.length ? "bad" : "",
      ),
    ),
  );
}

/** @param {string} title @param {string[]} columns @param {import("../core/dom.js").Child[][]} rows @param {string} otherwise */
const list = (title, columns, rows, otherwise) =>
  card(title, rows.length ? el("div", "scroll", table(columns, rows)) : empty(otherwise));

/** @param {Overview} overview */
function cards({ costs, facilities, purchases }) {
  const { clock, data } = store.plan;
  const missed = data.demands.filter((row) => row.late || row.unmet);
  return el(
    "div",
    "columns",
    list(
      "Cost by term",
      ["Term", "", "#Cost"],
      costs.map(([term, cost]) => [capital(term), bar(cost / costs[0][1]), number(cost)]),
      "The plan costs nothing.",
    ),
    list(
      "Most loaded facilities",
      ["Facility", "Plant", "", "#Load"],
      facilities.map((row) => [row.facility, row.plant, bar(row.utilisation), percent(row.utilisation)]),
      "Nothing runs in your plants.",
    ),
    list(
      "Late and unmet demands",
      ["Demand", "Product", "Due", "#Service"],
      missed.map((row) => [
        chartLink("demand", row.demand),
        productName(row.product),
        clock.day(row.due),
        serviceText(row),
      ]),
      "Every demand is served on time.",
    ),
    list(
      "Purchases due",
      ["Product", "Order by", "First needed", "#For two weeks"],
      purchases.map((row) => [
        productName(row.product),
        clock.day(row.order_by),
        clock.day(row.needed),
        store.plan.amount(row.quantity, row.product),
      ]),
      "Nothing must be bought.",
    ),
  );
}

/** Keeps saying how good the plan is. The bound takes seconds after a change of data, so nothing waits for it.
 * @param {AbortSignal} signal */
function qualityLine(signal) {
  const line = el("p", { role: "status" });
  let timer = 0;
  let latest = 0;
  const update = async () => {
    const turn = ++latest;
    clearTimeout(timer);
    /** @type {{ready: boolean, quality: string[]} | undefined} */
    const answer = await get("/board/bound").catch(() => undefined); // the frame reports a lost connection
    if (turn !== latest || signal.aborted) return;
    fill(line, answer?.ready ? answer.quality.join(" ") : "Working out how good this plan is…");
    if (!answer?.ready) timer = setTimeout(() => signal.aborted || update(), POLL_MS);
  };
  on("plan", update, signal);
  update();
  return line;
}

/** @type {LoadingView} */
export async function show(root, signal) {
  const quality = qualityLine(signal);
  await follow(
    "plan",
    signal,
    () => get("/board/overview"),
    (overview) => {
      const { clock, data } = store.plan;
      fill(
        root,
        heading("Overview", `${clock.day(0)} to ${clock.day(data.horizon)}`),
        tiles(overview),
        card("How good is this plan?", quality),
        cards(overview),
      );
    },
  );
}

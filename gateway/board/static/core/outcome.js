// What a change does, in words: its cost, its ripple and the campaigns that it moves.

import { el } from "./dom.js";
import { counted, duration, listed, number, signed } from "./format.js";
import { chartLink, productName, supplyLink } from "./names.js";
import { store } from "./store.js";
import { table } from "./widgets.js";

/** @param {Ripple} ripple */
function costText({ cost_change, projected_cost_change }) {
  const differs = Math.abs(projected_cost_change - cost_change) > 0.005;
  return `Cost ${signed(cost_change)}${differs ? `, or ${signed(projected_cost_change)} once the delays have spread` : ""}.`;
}

/** @param {Ripple} ripple */
function rippleText({ campaigns, demands, conflicts_left, paused = [], starved_shipments = [], overfull = [] }) {
  const starved = new Set(campaigns.map((hit) => hit.campaign)).size;
  const plants = [...new Set(campaigns.map((hit) => hit.plant))];
  const waiting = paused.length ? `${counted(paused.length, "campaign")} paused` : "";
  const lacking = starved ? `${counted(starved, "campaign")} in ${listed(plants)} short of material` : "";
  const held = starved_shipments.length ? `${counted(starved_shipments.length, "shipment")} short of stock` : "";
  const full = overfull.length ? `${counted(overfull.length, "storage limit")} exceeded` : "";
  const slipping = demands.length ? `${counted(demands.length, "demand")} served later or less` : "";
  const left = conflicts_left ? `Leaves ${counted(conflicts_left, "conflict")}.` : "Leaves no conflict.";
  const effects = [waiting, lacking, held, full, slipping].filter(Boolean);
  if (effects.length) return `Ripple: ${effects.join("; ")}. ${left}`;
  return conflicts_left ? left : `No ripple. ${left}`;
}

/** @param {Ripple} ripple */
export const effectText = (ripple) => `${costText(ripple)} ${rippleText(ripple)}`;

/** @param {Omit<Hit, "campaign">} hit */
const lackCells = ({ product, quantity, delay_hours }) => [
  productName(product),
  store.plan.amount(quantity, product),
  delay_hours === null ? "never comes" : duration(delay_hours),
];

/** @param {Pick<Ripple, "starved_shipments">} ripple */
export function starvedShipmentsTable({ starved_shipments = [] }) {
  const rows = starved_shipments.map((hit) => [supplyLink("shipment", hit.shipment), hit.site, ...lackCells(hit)]);
  return rows.length > 0 && table(["Shipment", "At", "Lacks", "#Quantity", "#Must wait"], rows);
}

/** @param {Pick<Ripple, "overfull">} ripple */
export function overfullTable({ overfull = [] }) {
  const { clock, data } = store.plan;
  const rows = overfull.map((row) => [
    row.store || [productName(row.product), row.site && ` at ${row.site}`],
    listed(row.plants),
    clock.text(row.hour),
    clock.text(Math.min(row.until ?? Infinity, data.horizon)),
  ]);
  return rows.length > 0 && table(["Above its limit", "Plant", "From", "Until"], rows);
}

/** @param {Hit[]} hits */
export function hitsTable(hits) {
  return table(
    ["Campaign", "Plant", "Lacks", "#Quantity", "#Must wait"],
    hits.map((hit) => [chartLink("campaign", hit.campaign), hit.plant, ...lackCells(hit)]),
  );
}

/** @param {Ripple} ripple */
function pausedTable({ paused = [] }) {
  const rows = paused.map((row) => [chartLink("campaign", row.campaign), row.plant, duration(row.delay_hours)]);
  return rows.length > 0 && table(["Stands still", "Plant", "#Ends later by"], rows);
}

/** @param {Partial<Booking> | undefined} booking */
function placeText(booking) {
  if (booking?.start_hour === undefined) return "–";
  const start = store.plan.clock.text(booking.start_hour);
  const size = booking.batch_size ? `${number(booking.batch_size)} on ` : "";
  const hold = booking.hold ? `, held ${duration(booking.hold)}` : "";
  return booking.routing ? `${start} · ${booking.batches} × ${size}${booking.routing}${hold}` : start;
}

/** @param {Edit[]} edits @param {string} name of the log's table @param {"shipment" | "purchase"} kind @param {string} title */
function suppliesTable(edits, name, kind, title) {
  const terms = (/** @type {Edit["old"]} */ row) =>
    row ? `${store.plan.clock.text(row.hour ?? 0)} · ${number(row.quantity ?? 0)}` : "–";
  const rows = edits
    .filter((edit) => edit.table === name)
    .map((edit) => [
      edit.old?.[kind] ? supplyLink(kind, edit.old[kind]) : edit.new?.[kind],
      terms(edit.old),
      terms(edit.new),
    ]);
  return rows.length > 0 && table([title, "Was", "Becomes"], rows);
}

/** @param {Edit[]} edits */
export function movesTable(edits) {
  const moves = edits.filter((edit) => ["campaigns", "virtual"].includes(edit.table));
  const rows = moves.map((edit) => [
    edit.old?.campaign ? chartLink("campaign", edit.old.campaign) : edit.new?.campaign,
    placeText(edit.old),
    placeText(edit.new),
  ]);
  return rows.length > 0 && table(["Campaign", "From", "To"], rows);
}

/** @param {Pick<Outcome, "edits" | "ripple">} outcome */
export function outcomeDetails({ edits, ripple }, withSummary = true) {
  return el(
    "div",
    "stack",
    withSummary && el("p", "", effectText(ripple)),
    movesTable(edits),
    suppliesTable(edits, "shipments", "shipment", "Shipment"),
    suppliesTable(edits, "purchase_orders", "purchase", "Purchase order"),
    pausedTable(ripple),
    starvedShipmentsTable(ripple),
    overfullTable(ripple),
    ripple.campaigns.length > 0 && hitsTable(ripple.campaigns),
  );
}

// What a change does, in words: its cost, its ripple and the campaigns that it moves.

import { el } from "./dom.js";
import { counted, duration, listed, number, signed } from "./format.js";
import { address } from "./route.js";
import { store } from "./store.js";
import { table } from "./widgets.js";

/** @param {"campaign" | "demand"} kind @param {string} name */
export const chartLink = (kind, name) => el("a", { href: address("schedule", { [kind]: name }) }, name);

/** @param {Ripple} ripple */
function costText({ cost_change, projected_cost_change }) {
  const differs = Math.abs(projected_cost_change - cost_change) > 0.005;
  return `Cost ${signed(cost_change)}${differs ? `, or ${signed(projected_cost_change)} once the delays have spread` : ""}.`;
}

/** @param {Ripple} ripple */
function rippleText({ plants, campaigns, demands, conflicts_left, paused = [] }) {
  const starved = new Set(campaigns.map((hit) => hit.campaign)).size;
  const waiting = paused.length ? `${counted(paused.length, "campaign")} paused` : "";
  const lacking = starved ? `${counted(starved, "campaign")} in ${listed(plants)} short of material` : "";
  const slipping = demands.length ? `${counted(demands.length, "demand")} served later or less` : "";
  const left = conflicts_left ? `Leaves ${counted(conflicts_left, "conflict")}.` : "Leaves no conflict.";
  const effects = [waiting, lacking, slipping].filter(Boolean);
  if (effects.length) return `Ripple: ${effects.join("; ")}. ${left}`;
  return conflicts_left ? left : `No ripple. ${left}`;
}

/** @param {Ripple} ripple */
export const effectText = (ripple) => `${costText(ripple)} ${rippleText(ripple)}`;

/** @param {Hit[]} hits */
export function hitsTable(hits) {
  return table(
    ["Campaign", "Plant", "Lacks", "#Quantity", "#Must wait"],
    hits.map((hit) => [
      chartLink("campaign", hit.campaign),
      hit.plant,
      hit.product,
      number(hit.quantity),
      hit.delay_hours === null ? "never comes" : duration(hit.delay_hours),
    ]),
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
  return booking.routing ? `${start} · ${booking.batches} × ${booking.routing}` : start;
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
    pausedTable(ripple),
    ripple.campaigns.length > 0 && hitsTable(ripple.campaigns),
  );
}

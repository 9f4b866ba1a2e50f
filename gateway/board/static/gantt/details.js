// The panel beside the chart: the selected campaign or demand, its batches and pegging, and why it is late.

import { el } from "../core/dom.js";
import { capital, counted, duration, number } from "../core/format.js";
import { address } from "../core/route.js";
import { button, definitionList, field, notice, select, table, toast } from "../core/widgets.js";
import { commit } from "../core/writing.js";

/** @import { Plan } from "../core/plan.js" */
/** @import { Draft } from "./draft.js" */
/** @typedef {(selected: Selected) => void} Choose */

const MAX_ROWS = 50;

/** @param {string} title @param {string[]} columns @param {import("../core/dom.js").Child[][]} rows */
function section(title, columns, rows) {
  const rest = rows.length > MAX_ROWS && el("p", "soft", `and ${number(rows.length - MAX_ROWS)} more`);
  return (
    rows.length > 0 &&
    el("section", { "aria-label": title }, el("h3", "", title), table(columns, rows.slice(0, MAX_ROWS)), rest)
  );
}

/** @param {string} title @param {Peg[]} pegs @param {Choose} choose */
function pegging(title, pegs, choose) {
  const place = (/** @type {Peg} */ { kind, name }) =>
    kind === "campaign" || kind === "demand" ? button(name, () => choose({ kind, name }), "link") : capital(kind);
  return section(
    title,
    ["", "Product", "#Quantity"],
    pegs.map((peg) => [place(peg), peg.product, number(peg.quantity)]),
  );
}

/** @param {Plan} plan @param {Campaign} campaign @param {Booking} booking @param {Draft} draft */
function editor(plan, campaign, booking, draft) {
  const { clock } = plan;
  const disabled = campaign.fixed;
  const start = el("input", { type: "datetime-local", value: clock.toInput(booking.start_hour), disabled });
  const batches = el("input", { type: "number", min: 1, value: booking.batches, disabled });
  const routing = select(
    plan.alternatives(campaign).map((row) => row.routing),
    { disabled },
    booking.routing,
  );
  start.oninput = () => start.value && draft.change(campaign, { start_hour: clock.fromInput(start.value) });
  batches.oninput = () =>
    batches.value && batches.validity.valid && draft.change(campaign, { batches: batches.valueAsNumber });
  routing.oninput = () => {
    draft.change(campaign, { routing: routing.value });
    batches.value = `${draft.bookingOf(campaign)?.batches}`;
  };
  const fields = el("div", "editor", field("Start", start), field("Batches", batches), field("Routing", routing));
  fields.onkeydown = (event) => void (event.key === "Enter" && draft.apply());
  return [fields, actions(campaign, booking)];
}

/** @param {Campaign} campaign @param {Booking} booking */
function actions({ campaign, plant, fixed }, { batches }) {
  /** @param {string} label @param {string} past @param {Change} change */
  const action = (label, past, change) =>
    button(label, async () => {
      await commit(plant, [{ ...change, campaign }]);
      toast(`${campaign} ${past}.`);
    });
  return el(
    "div",
    "row",
    fixed ? action("Unfix", "is no longer fixed", { type: "unfix" }) : action("Fix", "is fixed", { type: "fix" }),
    !fixed && batches > 1 && action("Split", "is split", { type: "split", batches: Math.ceil(batches / 2) }),
    !fixed && action("Remove", "is removed", { type: "cancel" }),
    el("a", { class: "button", href: address("actuals", { campaign }) }, "Actuals"),
  );
}

/** @param {Plan} plan @param {Campaign} campaign @param {Draft | null} draft */
export function campaignDetails(plan, campaign, draft) {
  const booking = draft?.bookingOf(campaign);
  const conflicts = plan.data.conflicts.filter((row) => row.campaigns.includes(campaign.campaign));
  /** @type {[string, string][]} */
  const rows = [
    ["Makes", `${number(campaign.quantity)} of ${campaign.product}`],
    ["Plant", campaign.routing ? campaign.plant : `${campaign.plant} (virtual)`],
    ["Starts", plan.clock.text(campaign.start_hour)],
    ["Ends", plan.clock.text(campaign.end_hour)],
  ];
  return [
    definitionList(rows),
    ...conflicts.map((row) => notice("bad", row.message)),
    ...(draft && booking ? editor(plan, campaign, booking, draft) : []),
  ];
}

/** @param {Demand} demand */
export function serviceText({ late, unmet, hours_late }) {
  return (
    [late && `${number(late)} late by ${duration(hours_late)}`, unmet && `${number(unmet)} unmet`]
      .filter(Boolean)
      .join(", ") || "On time"
  );
}

/** @param {Plan} plan @param {Demand} demand */
export function demandDetails(plan, demand) {
  return [
    definitionList([
      ["Wants", `${number(demand.quantity)} of ${demand.product}`],
      ["Due", plan.clock.text(demand.due)],
      ["Service", serviceText(demand)],
    ]),
  ];
}

/** @param {Plan} plan @param {Chain} chain @param {Choose} choose */
export function chainDetails(plan, chain, choose) {
  const served = chain.demands.flatMap((name) => plan.demands.get(name) ?? []);
  return [
    chain.reasons.length > 0 &&
      notice(
        "warn",
        el("b", "", "Why it is late"),
        chain.reasons.map((text) => el("p", "", text)),
      ),
    el("p", "soft", `Its chain has ${counted(chain.campaigns.length, "campaign")}.`),
    pegging("Takes from", chain.sources, choose),
    pegging("Goes to", chain.uses, choose),
    section(
      "Demands served",
      ["Demand", "#Service"],
      served.map((row) => [
        button(row.demand, () => choose({ kind: "demand", name: row.demand }), "link"),
        serviceText(row),
      ]),
    ),
    section(
      "Batches",
      ["Number", "#Ready"],
      chain.batches.map((batch) => [
        batch.state === "planned" ? batch.number : `${batch.number} (${batch.state})`,
        plan.clock.text(batch.end).replace(/ \d{4},/, ","),
      ]),
    ),
  ];
}

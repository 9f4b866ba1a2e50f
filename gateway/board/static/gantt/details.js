// The panel beside the chart: the selected campaign or demand, its batches and pegging, and why it is late.

import { el, fill } from "../core/dom.js";
import { batchesText, capital, counted, duration, number, percent } from "../core/format.js";
import { productName, supplyLink } from "../core/names.js";
import { address } from "../core/route.js";
import { store } from "../core/store.js";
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

/** @param {Plan} plan @param {string} title @param {Peg[]} pegs @param {Choose} choose */
function pegging(plan, title, pegs, choose) {
  const place = (/** @type {Peg} */ { kind, name, purchase }) => {
    if (kind === "campaign" || kind === "demand") return button(name, () => choose({ kind, name }), "link");
    return purchase ? supplyLink("purchase", purchase) : capital(kind);
  };
  return section(
    title,
    ["", "Product", "#Quantity"],
    pegs.map((peg) => [
      [place(peg), ...(peg.shipments ?? []).flatMap((name) => [" by ", supplyLink("shipment", name)])],
      productName(peg.product),
      plan.amount(peg.quantity, peg.product),
    ]),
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
    const now = draft.bookingOf(campaign) ?? booking;
    batches.value = `${now.batches}`;
    showSizing(now);
  };
  const sizing = el("div", "across row");
  /** @param {"batch_size" | "hold"} cell @param {string} label @param {number} value @param {import("../core/dom.js").Attributes} limits */
  const amountField = (cell, label, value, limits) => {
    const input = el("input", { type: "number", step: "any", value: +value.toFixed(3), ...limits });
    input.oninput = () =>
      input.value && input.validity.valid && draft.change(campaign, { [cell]: input.valueAsNumber });
    return field(label, input);
  };
  /** Only what its routing leaves to the plan. @param {Booking} now */
  const showSizing = (now) => {
    const { min_batch_size: min = null, batch_size: max = 0, stays = false } = plan.routings.get(now.routing) ?? {};
    fill(
      sizing,
      min !== null && amountField("batch_size", "Batch size", now.batch_size ?? max, { min, max, disabled }),
      stays && amountField("hold", "Hold in hours", now.hold ?? 0, { min: 0 }),
    );
  };
  showSizing(booking);
  const fields = el(
    "div",
    "editor",
    field("Start", start),
    field("Batches", batches),
    el("div", "across", field("Routing", routing)),
    sizing,
  );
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
  const { end_hour: end, batches = 0, batch_size, hold, release } = campaign;
  const full = plan.routings.get(campaign.routing ?? "")?.batch_size ?? 0;
  const after = (/** @type {number} */ hours) => `${duration(hours)}, until ${plan.clock.text(end + hours)}`;
  /** @type {[string, string | false][]} */
  const rows = [
    ["Makes", plan.quantityOf(campaign.quantity, campaign.product)],
    ["In", batch_size ? `${batchesText(batches, batch_size)}, ${percent(batch_size / full)} full` : false],
    ["Plant", campaign.routing ? campaign.plant : `${campaign.plant} (virtual)`],
    ["Starts", plan.clock.text(campaign.start_hour)],
    ["Ends", plan.clock.text(end)],
    ["Held", hold ? after(hold) : false],
    ["Release", release ? after(release) : false],
  ];
  return [
    definitionList(rows),
    ...conflicts.map((row) => notice("bad", row.message)),
    ...(draft && booking ? editor(plan, campaign, booking, draft) : []),
  ];
}

/** @param {Demand} demand */
export function serviceText({ product, late, unmet, hours_late }) {
  const amount = (/** @type {number} */ quantity) => store.plan.amount(quantity, product);
  return (
    [late && `${amount(late)} late by ${duration(hours_late)}`, unmet && `${amount(unmet)} unmet`]
      .filter(Boolean)
      .join(", ") || "On time"
  );
}

/** @param {Plan} plan @param {Demand} demand */
export function demandDetails(plan, demand) {
  return [
    definitionList([
      ["Customer", demand.customer],
      ["Wants", plan.quantityOf(demand.quantity, demand.product) + (demand.complete ? ", all at once" : "")],
      ["At", demand.site],
      ["Life left", demand.min_life && `at least ${duration(demand.min_life)}`],
      ["Priority", demand.priority],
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
    pegging(plan, "Takes from", chain.sources, choose),
    pegging(plan, "Goes to", chain.uses, choose),
    section(
      "Demands served",
      ["Demand", "#Service"],
      served.map((row) => [
        [
          button(row.demand, () => choose({ kind: "demand", name: row.demand }), "link"),
          row.customer && !row.demand.includes(row.customer) && el("span", "soft", ` ${row.customer}`),
        ],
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

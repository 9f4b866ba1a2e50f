// Asks when an order could be delivered, and books it.

import { get, post, postOnce } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { counted, duration } from "../core/format.js";
import { chartLink, productAndSite, productName } from "../core/names.js";
import { follow, refresh, store } from "../core/store.js";
import { heldTokens } from "../core/tokens.js";
import { card, empty, field, form, heading, notice, table } from "../core/widgets.js";

/**
 * @typedef {object} Offer
 * @property {string} product
 * @property {number} quantity
 * @property {number} due_hour
 * @property {number | null} hour
 * @property {boolean} on_time
 * @property {Campaign[]} chain
 * @property {unknown[]} shipments
 * @property {unknown[]} purchases
 * @property {{message: string}[]} limits
 * @typedef {{demand: string, product: string, site: string, quantity: number, promised_hour: number, kept: boolean, cause: unknown}} Promised
 */

/** @param {Offer} offer @param {number} hour @param {string} site */
function booking({ product, quantity, due_hour }, hour, site) {
  const name = el("input", { required: true, maxlength: 200 });
  const customer = el("input", { maxlength: 200 });
  const result = el("div");
  const asking = form(
    [field("Order number", name), field("Customer", customer)],
    "Confirm the order",
    result,
    async () => {
      const order = { demand: name.value.trim(), product, quantity, due: due_hour, latest: Math.max(hour, due_hour) };
      const booked = await postOnce("/promises", {
        ...order,
        site,
        customer: customer.value.trim(),
        tokens: heldTokens(),
      });
      await refresh();
      asking.remove();
      return notice(
        "good",
        chartLink("demand", order.demand),
        ` is promised for ${store.plan.clock.text(booked.hour)}.`,
      );
    },
  );
  return [asking, result];
}

/** @param {Offer} offer @param {string} site */
function answer(offer, site) {
  const { clock } = store.plan;
  const { hour, chain } = offer;
  const limits = offer.limits.map((limit) => el("p", "", limit.message));
  if (hour === null) return notice("bad", el("b", "", "It cannot be delivered within the plan's horizon."), limits);
  const verdict = offer.on_time
    ? `Yes: by ${clock.text(hour)}.`
    : `Not before ${clock.text(hour)}, ${duration(hour - offer.due_hour)} late.`;
  const rows = chain.map((row) => [
    row.plant,
    productName(row.product),
    clock.text(row.start_hour),
    clock.text(row.end_hour),
    store.plan.amount(row.quantity, row.product),
  ]);
  const needs = [
    chain.length ? counted(chain.length, "new campaign") : "no new campaign",
    offer.shipments.length && counted(offer.shipments.length, "shipment"),
    offer.purchases.length && counted(offer.purchases.length, "purchase order"),
  ];
  return card(
    "The answer",
    notice(
      offer.on_time ? "good" : "warn",
      el("b", "", verdict),
      ` It needs ${new Intl.ListFormat("en-GB").format(needs.flatMap((text) => text || []))}.`,
      limits,
    ),
    rows.length > 0 && table(["Plant", "Makes", "From", "To", "#Quantity"], rows),
    booking(offer, hour, site),
  );
}

/** @param {Promised[]} promises */
function promised(promises) {
  const rows = promises.map((row) => [
    chartLink("demand", row.demand),
    [productName(row.product), row.site && ` at ${row.site}`],
    store.plan.clock.text(row.promised_hour),
    row.kept ? "Kept" : el("span", "pill bad", "At risk"),
    store.plan.amount(row.quantity, row.product),
  ]);
  return card(
    "Promises",
    rows.length
      ? table(["Order", "Product", "Promised for", "State", "#Quantity"], rows)
      : empty("No order has been promised yet."),
  );
}

/** @type {LoadingView} */
export async function show(root, signal) {
  const { clock, data } = store.plan;
  const result = el("div");
  const list = el("div");
  const { product, site, fields } = productAndSite([
    ...new Set([...data.demands.map((row) => row.product).sort(), ...data.products]),
  ]);
  const quantity = el("input", { type: "number", min: 0, step: "any", required: true });
  const due = el("input", {
    type: "datetime-local",
    required: true,
    value: clock.toInput(clock.addDays(0, Math.floor(data.horizon / 48))),
  });
  const asking = form([...fields, field("Quantity", quantity), field("Wanted by", due)], "Ask", result, async () =>
    answer(
      await post("/promises/inquiry", {
        product: product.value,
        site: site.value,
        quantity: quantity.valueAsNumber,
        due: due.value,
      }),
      site.value,
    ),
  );
  fill(
    root,
    heading("Promise an order", "Asking changes nothing. Confirming books the order and its campaigns together."),
    card("When can we deliver?", asking),
    result,
    list,
  );
  await follow(
    "plan",
    signal,
    () => get("/promises"),
    ({ promises }) => fill(list, promised(promises)),
  );
}

// The form that changes one scenario: a breakdown, an order or a cost's weight.

import { post } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { capital, counted } from "../core/format.js";
import { productAndSite } from "../core/names.js";
import { refresh, store } from "../core/store.js";
import { field, form, notice, select } from "../core/widgets.js";

/** @typedef {{fields: HTMLElement[], body: () => Row}} Question */

const time = (/** @type {number} */ hour) =>
  el("input", { type: "datetime-local", required: true, value: store.plan.clock.toInput(hour) });
const amount = () => el("input", { type: "number", min: 0, step: "any", required: true });

/** @type {Record<string, (terms: string[]) => Question>} */
const QUESTIONS = {
  "a facility is down"() {
    const facility = select(store.plan.data.facilities.map((row) => row.facility));
    const start = time(0);
    const end = time(72);
    const body = () => ({
      changes: [{ type: "add_downtime", facility: facility.value, start: start.value, end: end.value }],
    });
    return { fields: [field("Facility", facility), field("From", start), field("Until", end)], body };
  },
  "an order comes in"() {
    const demand = el("input", { required: true });
    const { product, site, fields } = productAndSite(store.plan.data.products.toSorted());
    const quantity = amount();
    const due = time(store.plan.data.horizon / 2);
    const body = () => ({
      changes: [
        {
          type: "add_demand",
          demand: demand.value.trim(),
          product: product.value,
          site: site.value,
          quantity: quantity.valueAsNumber,
          due: due.value,
        },
      ],
    });
    return {
      fields: [field("Order", demand), ...fields, field("Quantity", quantity), field("Due", due)],
      body,
    };
  },
  "a cost weighs more or less"(terms) {
    const term = select(terms.map((name) => [name, capital(name)]));
    const weight = amount();
    return {
      fields: [field("Term", term), field("Weight", weight)],
      body: () => ({ settings: { [`weight_${term.value}`]: weight.valueAsNumber } }),
    };
  },
};

/** @param {() => string} path of the chosen scenario @param {string[]} terms */
export function changeForm(path, terms) {
  const kind = select(Object.keys(QUESTIONS));
  const fields = el("div", "contents");
  const result = el("div");
  let question = QUESTIONS[kind.value](terms);
  fill(fields, question.fields);
  kind.oninput = () => {
    question = QUESTIONS[kind.value](terms);
    fill(fields, question.fields);
  };
  const asking = form([field("What if", kind), fields], "Change the scenario", result, async () => {
    const { conflicts } = await post(`${path()}/changes`, question.body());
    await refresh();
    return notice("good", `The scenario is changed, and has ${counted(conflicts, "conflict")}.`);
  });
  return [asking, result];
}

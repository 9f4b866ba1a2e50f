// Reports what the shop floor did.

import { get } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { batchesText } from "../core/format.js";
import { previewPlantChange } from "../core/preview_card.js";
import { currentRoute } from "../core/route.js";
import { store } from "../core/store.js";
import { card, empty, field, form, heading, offer, select } from "../core/widgets.js";

/** @typedef {Record<string, [label: string, input: HTMLInputElement]>} Inputs by the change's field */

/** @type {[string, string][]} */
const KINDS = [
  ["started", "Started"],
  ["late", "Is late"],
  ["finished", "Finished batches"],
  ["yielded", "Yielded"],
  ["rework", "Needs rework"],
];

/** @param {number | undefined} value @param {string} [otherwise] what a blank means; without it, one is refused */
const amount = (value, otherwise, step = "any") =>
  el("input", { type: "number", min: 0, step, value, required: !otherwise, placeholder: otherwise });

/** @param {string} kind @param {Campaign} campaign @returns {Inputs} */
function inputsFor(kind, campaign) {
  const time = (/** @type {string | undefined} */ value) => el("input", { type: "datetime-local", value });
  switch (kind) {
    case "started":
      return { at: ["At", time(store.plan.clock.toInput(campaign.start_hour))] };
    case "late":
      return { hours: ["By hours", amount(undefined)] };
    case "finished":
      return {
        batches: ["Batches done", amount(campaign.batches, undefined, "1")],
        at: ["The last at (blank: as planned)", time(undefined)],
        complete: ["No more will follow", el("input", { type: "checkbox" })],
      };
    case "yielded":
      return {
        quantity: ["Quantity in all", amount(campaign.quantity)],
        product: ["Of product", el("input", { value: campaign.product, required: true })],
      };
    default:
      return {
        hours: ["For hours", amount(undefined)],
        batch: ["Batch", amount(undefined, "all", "1")],
        cost: ["Cost", amount(undefined, "0")],
      };
  }
}

/** @param {HTMLInputElement} input */
function entered(input) {
  if (input.type === "checkbox") return input.checked;
  if (!input.value) return undefined;
  return input.type === "number" ? input.valueAsNumber : input.value;
}

/** @type {LoadingView} */
export async function show(root, signal) {
  /** @type {Campaign[]} */
  const closed = (await get("/closed-campaigns")).campaigns;
  if (signal.aborted) return;
  const { clock, data, campaigns } = store.plan;
  const own = [...data.campaigns.filter((row) => row.routing), ...closed];
  const title = heading("Actuals", "A report is accepted even where it breaks the plan. The ripple shows the damage.");
  if (!own.length) return fill(root, title, empty("Your plants have no campaigns."));
  const asked = campaigns.get(currentRoute().parameters.get("campaign") ?? "") ?? own[0];
  const plant = select([...new Set(own.map((row) => row.plant))], {}, asked.plant);
  const name = select([]);
  const kind = select(KINDS);
  const extra = el("div", "contents");
  const planned = el("p", "soft");
  const result = el("div");
  /** @type {Inputs} */
  let inputs = {};
  const showInputs = () => {
    const campaign = store.plan.campaigns.get(name.value) ?? closed.find((row) => row.campaign === name.value) ?? asked;
    inputs = inputsFor(kind.value, campaign);
    fill(
      extra,
      Object.values(inputs).map(([label, input]) => field(label, input)),
    );
    fill(
      planned,
      `Planned: ${store.plan.quantityOf(campaign.quantity, campaign.product)} in ${batchesText(campaign.batches ?? 0, campaign.batch_size)}, ${clock.text(campaign.start_hour)} to ${clock.text(campaign.end_hour)}.`,
    );
  };
  const listCampaigns = () => {
    offer(
      name,
      own
        .filter((row) => row.plant === plant.value)
        .map((row) => [
          row.campaign,
          `${row.campaign} · ${store.plan.described(row.product)}${closed.includes(row) ? " (closed)" : ""}`,
        ]),
      asked.campaign,
    );
    showInputs();
  };
  plant.oninput = listCampaigns;
  name.oninput = kind.oninput = showInputs;
  listCampaigns();
  const asking = form(
    [field("Plant", plant), field("Campaign", name), field("What happened", kind), extra],
    "Preview",
    result,
    () => {
      const cells = Object.fromEntries(Object.entries(inputs).map(([key, [, input]]) => [key, entered(input)]));
      return previewPlantChange(plant.value, { type: kind.value, campaign: name.value, ...cells }, "Report it", "");
    },
  );
  fill(root, title, card("What does the shop floor report?", asking, planned), result);
}

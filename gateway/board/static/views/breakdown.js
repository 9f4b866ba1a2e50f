// Reports that a facility is down.

import { el, fill } from "../core/dom.js";
import { previewPlantChange } from "../core/preview_card.js";
import { store } from "../core/store.js";
import { card, field, form, heading, offer, select } from "../core/widgets.js";

/** By the change's `pauses`. @type {[string, string][]} */
const HANDLING = [
  ["null", "Automatic"],
  ["true", "Pause it"],
  ["false", "Move it"],
];

/** @type {View} */
export function show(root) {
  const { clock, data, ownPlants } = store.plan;
  const plant = select(ownPlants);
  const facility = select([]);
  const result = el("div");
  const [start, end] = [0, 24].map((hour) =>
    el("input", { type: "datetime-local", required: true, value: clock.toInput(hour) }),
  );
  const pauses = select(HANDLING);
  const reason = el("input", { maxlength: 2000, placeholder: "For the audit trail" });
  const listFacilities = () =>
    offer(
      facility,
      data.facilities.filter((row) => row.plant === plant.value).map((row) => row.facility),
    );
  plant.oninput = listFacilities;
  listFacilities();
  const fields = [
    field("Plant", plant),
    field("Facility", facility),
    field("Down from", start),
    field("Until", end),
    field("Work in its way", pauses),
    field("Reason", reason),
  ];
  const asking = form(fields, "Preview", result, () => {
    const stop = { facility: facility.value, start: start.value, end: end.value };
    const change = { type: "add_downtime", ...stop, pauses: JSON.parse(pauses.value) ?? undefined };
    return previewPlantChange(plant.value, change, "Report the breakdown", reason.value);
  });
  fill(
    root,
    heading(
      "Breakdown",
      `The campaigns in its way stand still, or are moved behind it. Times are those of ${data.timezone}.`,
    ),
    card("Which facility is down?", asking),
    result,
  );
}

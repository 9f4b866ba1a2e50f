// The routings of one process side by side: their figures, and the facilities that each holds.

import { get } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { checkCell, isEdited, matrix, numberCell } from "../core/matrix.js";
import { previewMasterData } from "../core/preview_card.js";
import { store } from "../core/store.js";
import { button, field, form, heading, offer, select } from "../core/widgets.js";

/** @typedef {MasterData["routings"][0]} RoutingRow */

/** Each column's title, and the value of a blank. @type {[string, string, number | null][]} */
const FIGURES = [
  ["batch_size", "Batch size", 0],
  ["cycle_time", "Cycle, h", 0],
  ["flow_time", "Flow, h", 0],
  ["setup_time", "Setup, h", 0],
  ["cleanup_time", "Cleanup, h", 0],
  ["min_batches", "Least batches", 1],
  ["max_batches", "Most batches", 0],
  ["setup_cost", "Setup cost", 0],
  ["cleanup_cost", "Cleanup cost", 0],
  ["batch_cost", "Batch cost", 0],
  ["campaign_cost", "Campaign cost", 0],
  ["min_batch_size", "Least batch size", null],
  ["unit_time", "Hours a unit", 0],
  ["unit_cost", "Cost a unit", 0],
  ["max_idle", "Most idle hours", null],
];
/** So many of them stand in the first matrix. */
const MAIN = 11;
/** @type {Record<string, string>} */
const BLANKS = { max_batches: "any", min_batch_size: "full", max_idle: "any" };

/** A routing's inputs, and the change that they ask for. @param {RoutingRow} row @param {string[]} facilities @param {boolean} isNew */
function line(row, facilities, isNew) {
  const { routing } = row;
  const retire = checkCell(`Retire ${routing}`, false);
  const figures = FIGURES.map(([column, title, blank]) =>
    numberCell(`${title} of ${routing}`, row[column], BLANKS[column] ?? `${blank}`),
  );
  const holds = facilities.map((facility) => checkCell(`${routing} on ${facility}`, row.facilities.includes(facility)));
  /** @returns {Change[]} */
  const changes = () => {
    if (retire.checked) return isNew ? [] : [{ type: "retire_row", table: "routings", row: { routing } }];
    /** @type {[string, unknown][]} */
    const cells = FIGURES.flatMap(([column, , blank], at) =>
      isEdited(figures[at]) ? [[column, figures[at].value ? figures[at].valueAsNumber : blank]] : [],
    );
    if (holds.some(isEdited)) cells.push(["facilities", facilities.filter((_, at) => holds[at].checked)]);
    return cells.length || isNew
      ? [{ type: "set_row", table: "routings", row: { ...(isNew ? row : { routing }), ...Object.fromEntries(cells) } }]
      : [];
  };
  return {
    row,
    figures: [routing, ...figures.slice(0, MAIN), retire],
    sizing: [routing, ...figures.slice(MAIN)],
    holds: [routing, ...holds],
    changes,
  };
}

/** @param {RoutingRow[]} rows @param {string[]} facilities @param {HTMLElement} result @param {() => Promise<void>} reload */
function editor(rows, facilities, result, reload) {
  const used = new Set(rows.flatMap((row) => row.facilities));
  const columns = facilities.toSorted((a, b) => Number(used.has(b)) - Number(used.has(a)));
  const lines = rows.map((row) => line(row, columns, false));
  const grids = el("div", "stack wide");
  const name = el("input", { "aria-label": "Name of a new routing", placeholder: "Name of a new routing" });
  const draw = () =>
    fill(
      grids,
      matrix(
        ["Routing", ...FIGURES.slice(0, MAIN).map(([, title]) => title), "Retire"],
        lines.map((one) => one.figures),
      ),
      el("h3", "", "Part-full batches, and cleaning after idling"),
      matrix(
        ["Routing", ...FIGURES.slice(MAIN).map(([, title]) => title)],
        lines.map((one) => one.sizing),
      ),
      el("h3", "", "Facilities that it holds"),
      matrix(
        ["Routing", ...columns],
        lines.map((one) => one.holds),
      ),
    );
  const add = () => {
    const routing = name.value.trim();
    if (!routing || store.plan.routings.has(routing) || lines.some((one) => one.row.routing === routing))
      throw new Error("Give the new routing a name of its own.");
    lines.push(line({ ...rows[0], routing }, columns, true));
    name.value = "";
    draw();
  };
  draw();
  return form([grids, name, button("Add a routing", add)], "Preview", result, () =>
    previewMasterData(
      lines.flatMap((one) => one.changes()),
      reload,
    ),
  );
}

/** @type {LoadingView} */
export async function show(root) {
  const plant = select(store.plan.ownPlants);
  const process = select([]);
  const body = el("section", "card");
  const result = el("div");
  /** @type {MasterData} */
  let data = await get("/master-data");
  const draw = () => {
    const facilities = data.facilities.filter((row) => row.plant === plant.value).map((row) => row.facility);
    const routings = data.routings.filter((row) => !row.as_run_of && facilities.includes(row.facilities[0]));
    offer(process, [...new Set(routings.map((row) => row.process))].sort());
    const rows = routings.filter((row) => row.process === process.value);
    fill(body, rows.length ? editor(rows, facilities, result, reload) : "This plant has no routings.");
  };
  const reload = async () => {
    data = await get("/master-data");
    draw();
  };
  plant.oninput = process.oninput = () => {
    fill(result);
    draw();
  };
  fill(
    root,
    heading(
      "Routings",
      "The ways in which a plant can run a process.",
      field("Plant", plant),
      field("Process", process),
    ),
    body,
    result,
  );
  draw();
}

// What the lists of shipments and of purchase orders share: filters, pages, and the forms that change a row.

import { get } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { number } from "../core/format.js";
import { previewSupplyChanges } from "../core/preview_card.js";
import { currentRoute } from "../core/route.js";
import { follow, store } from "../core/store.js";
import { button, card, empty, field, form, heading, notice, offer, select, table } from "../core/widgets.js";

/** @import { Child } from "../core/dom.js" */
/**
 * @typedef {object} Entry a shipment or a purchase order
 * @property {string} name
 * @property {string} product
 * @property {number} hour the time that a move sets
 * @property {number} arrival
 * @property {number} quantity
 * @property {number} received
 * @property {boolean} fixed
 * @property {string[]} plants that may change it
 * @property {string[]} words by which it is found
 * @property {() => Child[]} cells
 * @typedef {{label: string, plants: string[], change: (time: string, quantity: number) => Change}} Source
 * @typedef {object} Kind
 * @property {string} title
 * @property {string} purpose
 * @property {string} noun
 * @property {string} time what the time that a move sets is called
 * @property {string} source what a new one is planned on
 * @property {string[]} columns
 * @property {() => Promise<Entry[]>} read
 * @property {(sources: Sources) => Source[]} sources
 */

const PAGE = 100;

/** @param {{plants: string[]}} row */
const isOwn = ({ plants }) => plants.some((plant) => store.plan.ownPlants.includes(plant));
/** @param {number} hour */
const timeInput = (hour) =>
  el("input", { type: "datetime-local", required: true, value: store.plan.clock.toInput(hour) });
/** @param {number} [value] */
const amountInput = (value) => el("input", { type: "number", min: 0, step: "any", required: true, value });
/** What was typed, unless it is what was there. @param {HTMLInputElement} input */
const altered = (input) =>
  input.value === input.defaultValue ? undefined : input.type === "number" ? input.valueAsNumber : input.value;

/** @param {Kind} kind @param {Entry} entry @param {HTMLElement} result */
function editor(kind, entry, result) {
  const supply = entry.name;
  const [time, quantity] = [timeInput(entry.hour), amountInput(entry.quantity)];
  const [arrival, received] = [timeInput(entry.arrival), amountInput(entry.received)];
  const planning = form([field(kind.time, time), field("Quantity", quantity)], "Preview", result, () => {
    const changes = [
      ...(altered(time) === undefined ? [] : [{ type: "move_supply", supply, hour: time.value }]),
      ...(altered(quantity) === undefined ? [] : [{ type: "resize_supply", supply, quantity: altered(quantity) }]),
    ];
    return previewSupplyChanges(changes, "Save");
  });
  const reporting = form(
    [field("Now arrives", arrival), field("Brings", received)],
    "Preview the report",
    result,
    () => {
      const report = { arrival: altered(arrival), received: altered(received) };
      const told = Object.values(report).some((value) => value !== undefined);
      return previewSupplyChanges(told ? [{ type: "report_supply", supply, ...report }] : [], "Report it");
    },
  );
  /** @param {string} label @param {string} type */
  const action = (label, type) =>
    button(label, async () => fill(result, await previewSupplyChanges([{ type, supply }], `${label} it`)));
  const actions = entry.fixed
    ? [action("Unfix", "unfix_supply")]
    : [action("Fix", "fix_supply"), action("Remove", "cancel_supply")];
  const title = el("h2", "", `${supply}: ${store.plan.quantityOf(entry.quantity, entry.product)}`);
  return el(
    "section",
    "card",
    el("header", "heading", title, el("div", "row", actions)),
    el(
      "div",
      "columns",
      el("div", "", el("h3", "", "Plan it otherwise"), entry.fixed ? el("p", "soft", "It is fixed.") : planning),
      el("div", "", el("h3", "", "It is late or short"), reporting),
    ),
  );
}

/** @param {Kind} kind @param {HTMLElement} result */
async function creator(kind, result) {
  const sources = kind.sources(await get("/board/sources")).filter(isOwn);
  if (!sources.length) return notice("info", `Your plants have no ${kind.source.toLowerCase()}.`);
  const source = select(sources.map(({ label }, at) => [`${at}`, label]));
  const [time, quantity] = [timeInput(0), amountInput()];
  const fields = [field(kind.source, source), field(kind.time, time), field("Quantity", quantity)];
  const ask = () => previewSupplyChanges([sources[+source.value].change(time.value, quantity.valueAsNumber)], "Save");
  return card(`A new ${kind.noun}`, form(fields, "Preview", result, ask));
}

/** @param {Kind} kind @param {HTMLElement} root @param {AbortSignal} signal */
export async function showSupplies(kind, root, signal) {
  const { ownPlants, data } = store.plan;
  const search = el("input", { type: "search", value: currentRoute().parameters.get("find") ?? "" });
  const plant = offer(select([]), [["", "All plants"], ...data.plants.map((row) => row.plant)]);
  const [editing, result, list] = [el("div", "stack"), el("div", "stack"), el("section", "card")];
  /** @type {Entry[]} */
  let entries = [];
  let [shown, chosen, seen] = [PAGE, "", ""];
  /** @param {string} name @param {Child} content */
  const open = (name, content) => {
    [chosen, seen] = [name, JSON.stringify(entries.find((entry) => entry.name === name))];
    fill(editing, content);
  };
  /** @param {Entry} entry */
  const choose = (entry) => {
    open(entry.name, editor(kind, entry, result));
    fill(result);
    editing.scrollIntoView({ block: "nearest" });
  };
  /** @param {Entry} entry */
  const row = (entry) => [
    isOwn(entry) ? button(entry.name, () => choose(entry), "link") : entry.name,
    ...entry.cells(),
    [
      entry.fixed && el("span", "pill", "Fixed"),
      store.plan.inConflict.has(entry.name) && el("span", "pill bad", "Conflict"),
    ],
  ];
  const showList = () => {
    const text = search.value.trim().toLowerCase();
    const found = entries.filter(
      (entry) =>
        (!plant.value || entry.plants.includes(plant.value)) &&
        [entry.name, store.plan.described(entry.product), ...entry.words].some((w) => w.toLowerCase().includes(text)),
    );
    const more = () => {
      shown += 5 * PAGE;
      showList();
    };
    fill(
      list,
      found.length ? table([...kind.columns, ""], found.slice(0, shown).map(row)) : empty(`No ${kind.noun}s.`),
      found.length > shown && button(`Show more of the ${number(found.length)}`, more),
    );
  };
  search.oninput = plant.oninput = showList;
  const adding = button(`New ${kind.noun}`, async () => {
    open("", await creator(kind, result));
    fill(result);
  });
  const controls = [field("Search", search), field("Planned by", plant), ownPlants.length > 0 && adding];
  fill(root, heading(kind.title, kind.purpose, ...controls), editing, result, list);
  await follow("plan", signal, kind.read, (found) => {
    entries = found;
    // What is being typed stays, unless the row itself has changed.
    const entry = entries.find(({ name }) => name === chosen);
    if (chosen && JSON.stringify(entry) !== seen) open(chosen, entry && editor(kind, entry, result));
    showList();
  });
}

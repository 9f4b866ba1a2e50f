// What-if scenarios: branch, change, optimize, compare, and promote or discard.

import { get, post, Refusal } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { capital, number, percent, signed } from "../core/format.js";
import { follow, refresh, store } from "../core/store.js";
import { heldTokens } from "../core/tokens.js";
import { button, card, empty, field, form, heading, offer, select, table, toast } from "../core/widgets.js";
import { changeForm } from "./scenario_changes.js";

/**
 * @typedef {{scenario: number, name: string, revision: number, status: string}} Scenario
 * @typedef {"cost" | "late_demands" | "unmet_quantity" | "changeovers" | "changeover_hours" | "campaigns" | "campaigns_moved" | "conflicts"} Figure
 * @typedef {Record<Figure, number> & {name: string, costs: Record<string, number>, on_time_share: number}} Column
 */

const MAX_COMPARED = 5;
/** @type {[Figure, string][]} */
const FIGURES = [
  ["late_demands", "Late demands"],
  ["unmet_quantity", "Unmet quantity"],
  ["conflicts", "Conflicts"],
  ["changeovers", "Changeovers"],
  ["changeover_hours", "Changeover hours"],
  ["campaigns", "Campaigns"],
  ["campaigns_moved", "Campaigns moved"],
];

/** Each figure with its difference from the live plan's. @param {Column[]} columns */
function comparison(columns) {
  const row = (/** @type {string | Node} */ title, /** @type {(column: Column) => number} */ read) => [
    title,
    ...columns.map((column) => {
      const difference = read(column) - read(columns[0]);
      return [Math.abs(difference) >= 0.005 && el("small", "difference", signed(difference)), number(read(column))];
    }),
  ];
  const terms = [...new Set(columns.flatMap(({ costs }) => Object.keys(costs).filter((term) => costs[term])))];
  const grid = table(
    ["", ...columns.map((column, at) => `#${at ? column.name : "Live plan"}`)],
    [
      row(el("b", "", "Cost"), (column) => column.cost),
      ...terms.map((term) => row(el("span", "term", capital(term)), (column) => column.costs[term] ?? 0)),
      ["Demands on time in full", ...columns.map((column) => percent(column.on_time_share))],
      ...FIGURES.map(([figure, title]) => row(title, (column) => column[figure])),
    ],
  );
  return card("Side by side", grid);
}

/** @param {string} path @param {number} base_revision of the live plan that it was compared with */
async function promote(path, base_revision) {
  const send = (/** @type {boolean} */ despite_clashes) =>
    post(`${path}/promote`, { despite_clashes, base_revision, tokens: heldTokens() });
  await send(false).catch((error) => {
    if (
      error instanceof Refusal &&
      error.body.clashes?.length &&
      confirm(`${error.message}\n\nPromote it all the same?`)
    )
      return send(true);
    throw error;
  });
  toast("The scenario is the live plan now.");
  await refresh();
}

/** @param {HTMLSelectElement} chosen @param {string[]} terms @param {() => number} comparedAt */
function workbench(chosen, terms, comparedAt) {
  const path = () => `/scenarios/${chosen.value}`;
  const result = el("div");
  const seconds = el("input", { type: "number", min: 1, value: 10, required: true });
  const optimize = form([field("Scenario", chosen), field("Seconds", seconds)], "Optimize", result, () =>
    post(`${path()}/optimize`, { seconds: seconds.valueAsNumber })
      .then(refresh)
      .then(() => null),
  );
  optimize.append(
    button("Promote to the live plan", () => promote(path(), comparedAt())),
    button("Discard", () => post(`${path()}/discard`).then(refresh)),
  );
  return el("section", "card", optimize, result, changeForm(path, terms));
}

/** @param {HTMLSelectElement} chosen */
function creation(chosen) {
  const name = el("input", { required: true, maxlength: 200 });
  const revision = el("input", { type: "number", min: 1, placeholder: "the present" });
  const result = el("div");
  const asking = form([field("Name", name), field("From revision", revision)], "Create", result, async () => {
    const { scenario } = await post("/scenarios", { name: name.value, revision: revision.valueAsNumber || undefined });
    offer(chosen, [[`${scenario}`, name.value]]);
    name.value = "";
    return refresh().then(() => null);
  });
  return [asking, result];
}

/** @type {LoadingView} */
export async function show(root, signal) {
  const chosen = select([]);
  const bench = el("div");
  const compared = el("div");
  const [creating, created] = creation(chosen);
  /** @type {{state: string, revision: number, columns: Column[]}} */
  let known = { state: "", revision: 0, columns: [] };
  const read = async () => {
    /** @type {Scenario[]} */
    const open = (await get("/scenarios")).scenarios.filter((/** @type {Scenario} */ row) => row.status === "open");
    const { revision } = store.plan.data;
    const state = JSON.stringify([revision, open]);
    const scenarios = ["live", ...open.slice(-MAX_COMPARED).map((row) => row.scenario)];
    if (state !== known.state)
      known = {
        state,
        revision,
        columns: open.length ? (await post("/scenarios/compare", { scenarios })).columns : [],
      };
    return { open, columns: known.columns };
  };
  fill(root, heading("Scenarios", "A copy of the plan to try things on.", creating), created, bench, compared);
  await follow("log", signal, read, ({ open, columns }) => {
    offer(
      chosen,
      open.map((row) => [`${row.scenario}`, row.name]),
    );
    if (!open.length) fill(bench);
    else if (!bench.firstChild)
      fill(
        bench,
        workbench(chosen, Object.keys(columns[0].costs), () => known.revision),
      );
    fill(
      compared,
      open.length
        ? comparison(columns)
        : el("section", "card", empty("No scenario is open. Name one to branch from the live plan.")),
    );
  });
}

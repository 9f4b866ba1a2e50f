// A changeover matrix: the hours and the cost of going from one family to another, and whether it is forbidden.

import { get } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { listed } from "../core/format.js";
import { checkCell, isEdited, matrix, numberCell } from "../core/matrix.js";
import { previewMasterData } from "../core/preview_card.js";
import { card, empty, field, form, heading, select } from "../core/widgets.js";

const ANY = "*";

/** @param {MasterData} data @param {string} name */
function familiesOf(data, name) {
  const facilities = data.facilities.filter((row) => row.matrix === name).map((row) => row.facility);
  const running = data.routings.filter(
    (row) => !row.as_run_of && row.facilities.some((facility) => facilities.includes(facility)),
  );
  const used = running.map(
    ({ process }) => data.families.find((row) => row.matrix === name && row.process === process)?.family ?? process,
  );
  const named = data.changeovers.filter((row) => row.matrix === name).flatMap((row) => [row.from, row.to]);
  return {
    facilities,
    families: [...[...new Set([...used, ...named])].filter((family) => family !== ANY).sort(), ANY],
  };
}

/** A pair's inputs. A blank one shows what the wildcards give it. @param {Map<string, MasterData["changeovers"][0]>} rows @param {string} name @param {string} from @param {string} to */
function pair(rows, name, from, to) {
  const find = (/** @type {string} */ a, /** @type {string} */ b) => rows.get(JSON.stringify([a, b]));
  const exact = find(from, to);
  const given = exact || from === to ? undefined : (find(from, ANY) ?? find(ANY, to) ?? find(ANY, ANY));
  const [time, cost] = /** @type {const} */ (["time", "cost"]).map((column) =>
    numberCell(
      `${column === "time" ? "Hours" : "Cost"} from ${from} to ${to}`,
      exact && (exact[column] ?? 0),
      given ? `${given[column] ?? 0}` : "–",
    ),
  );
  const forbidden = checkCell(`Forbidden from ${from} to ${to}`, (exact ?? given)?.forbidden ?? false);
  /** @returns {Change[]} */
  const changes = () => {
    if (![time, cost, forbidden].some(isEdited)) return [];
    const key = { matrix: name, from, to };
    if (!time.value && !cost.value && !isEdited(forbidden))
      return [{ type: "retire_row", table: "changeovers", row: key }];
    const cells = { time: Number(time.value || (given?.time ?? 0)), cost: Number(cost.value || (given?.cost ?? 0)) };
    return [
      { type: "set_row", table: "changeovers", row: { ...given, ...key, ...cells, forbidden: forbidden.checked } },
    ];
  };
  return { time, cost, forbidden, changes };
}

/** @param {MasterData} data @param {string} name @param {HTMLElement} result @param {() => Promise<void>} reload */
function editor(data, name, result, reload) {
  const { facilities, families } = familiesOf(data, name);
  const titles = families.map((family) => (family === ANY ? "any other" : family));
  const rows = new Map(
    data.changeovers.filter((row) => row.matrix === name).map((row) => [JSON.stringify([row.from, row.to]), row]),
  );
  const pairs = families.map((from) => families.map((to) => pair(rows, name, from, to)));
  const grid = (/** @type {string} */ title, /** @type {"time" | "cost" | "forbidden"} */ column) =>
    el(
      "div",
      "stack grid",
      el("h3", "", title),
      matrix(
        ["From ↓ to →", ...titles],
        pairs.map((line, at) => [titles[at], ...line.map((cell) => cell[column])]),
      ),
    );
  const asking = form(
    [el("div", "wide side-by-side", grid("Hours", "time"), grid("Cost", "cost"), grid("Forbidden", "forbidden"))],
    "Preview",
    result,
    () =>
      previewMasterData(
        pairs.flat().flatMap((cell) => cell.changes()),
        reload,
      ),
  );
  return card(
    `On ${listed(facilities)}`,
    el("p", "soft", "A grey figure comes from “any other”. Clear a pair's hours and cost to go back to it."),
    asking,
  );
}

/** @type {LoadingView} */
export async function show(root) {
  /** @type {MasterData} */
  let data = await get("/master-data");
  const names = [...new Set(data.facilities.flatMap((row) => row.matrix || []))];
  const name = select(names);
  const body = el("div");
  const result = el("div");
  const title = heading(
    "Changeovers",
    "What it takes to go from one family to another.",
    names.length > 0 && field("Matrix", name),
  );
  if (!names.length)
    return fill(
      root,
      title,
      el(
        "section",
        "card",
        empty(
          "None of your facilities has a changeover matrix. The matrix column of the facilities table gives it one.",
        ),
      ),
    );
  const draw = () => fill(body, editor(data, name.value, result, reload));
  const reload = async () => {
    data = await get("/master-data");
    draw();
  };
  name.oninput = () => {
    fill(result);
    draw();
  };
  fill(root, title, body, result);
  draw();
}

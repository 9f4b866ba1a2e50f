// Downloads of the plan and the tables, and uploads of tables.

import { download, post, Refusal } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { counted, listed, signed } from "../core/format.js";
import { plansAll, refresh, store } from "../core/store.js";
import { heldTokens } from "../core/tokens.js";
import { button, card, field, form, heading, notice } from "../core/widgets.js";

/** @typedef {Record<"changes" | "warnings" | "conflicts" | "lost_demands" | "shrunk", string[]> & {cost: number, revision: number, repeated: boolean}} Checked */

const MAX_LINES = 30;
const MAX_BYTES = 50_000_000;
const ACCEPTED = ".xlsx,.xlsm,.ods,.zip,.csv,.tsv,.txt";

/** The server does all the reading, so the bytes go as they are. @param {File} file @returns {Promise<[string, string]>} */
function inBase64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve([file.name, String(reader.result).split(";base64,")[1] ?? ""]);
    reader.onerror = () => reject(new Error(`${file.name} cannot be read; choose it again.`));
    reader.readAsDataURL(file);
  });
}

/** @param {"bad" | "warn" | "info"} tone @param {string} title @param {string[]} lines */
function lines(tone, title, lines) {
  const shown =
    lines.length > MAX_LINES ? [...lines.slice(0, MAX_LINES), `and ${lines.length - MAX_LINES} more`] : lines;
  return (
    lines.length > 0 &&
    notice(
      tone,
      el("b", "", title),
      el(
        "ul",
        "",
        shown.map((line) => el("li", "", line)),
      ),
    )
  );
}

/** @param {Row} run the request that was previewed @param {Checked} checked */
function review(run, checked) {
  if (checked.repeated)
    return notice("info", `These very files were published already, as revision ${checked.revision}.`);
  const confirmation = el("input", { type: "checkbox" });
  const publish = async () => {
    if (checked.shrunk.length && !confirmation.checked)
      throw new Error("The export is held back until you confirm that the missing rows are to go.");
    const confirmed = { allow_shrink: confirmation.checked, base_revision: checked.revision };
    const { revision } = await post("/nightly", { ...run, ...confirmed, tokens: heldTokens() });
    await refresh();
    fill(element, notice("good", `Published as revision ${revision}.`));
  };
  const element = el(
    "div",
    "stack",
    lines("bad", "Held back: the export may be incomplete", checked.shrunk),
    lines("info", `${counted(checked.changes.length, "row")} would change`, checked.changes),
    lines("warn", "Likely mistakes", checked.warnings),
    lines("warn", "Demands that would be lost", checked.lost_demands),
    lines("bad", `The plan would have ${counted(checked.conflicts.length, "conflict")}`, checked.conflicts),
    el("p", "", `Cost ${signed(checked.cost - store.plan.data.cost)}.`),
    checked.shrunk.length > 0 && field("The missing rows are to go", confirmation),
    el("div", "actions", button("Publish", publish, "primary")),
  );
  return element;
}

function uploading() {
  const chooser = el("input", { type: "file", multiple: true, accept: ACCEPTED, required: true });
  const result = el("div");
  const start = el("input", { type: "datetime-local" });
  const asking = form(
    [field("Workbook, zip or CSV files", chooser), field("Roll the clock to (optional)", start)],
    "Check",
    result,
    async () => {
      const files = [...(chooser.files ?? [])];
      if (files.reduce((bytes, file) => bytes + file.size, 0) > MAX_BYTES)
        throw new Error(`The files are larger than the limit of ${MAX_BYTES / 1e6} MB.`);
      const uploads = Object.fromEntries(await Promise.all(files.map(inBase64)));
      const run = {
        uploads,
        to: start.value || store.plan.clock.toInput(0),
        search: false,
        reason: `Uploaded ${listed(Object.keys(uploads))}`,
      };
      try {
        return review(run, await post("/nightly", { ...run, preview: true }));
      } catch (error) {
        if (!(error instanceof Refusal && error.body.problems)) throw error;
        return lines("bad", "Nothing was changed. Correct these and choose the files again:", error.body.problems);
      }
    },
  );
  return card(
    "Upload tables",
    el(
      "p",
      "soft",
      "Each sheet or file, such as demands.csv, replaces its table. The other tables stay, and the plan is repaired to fit.",
    ),
    asking,
    result,
  );
}

/** @type {View} */
export function show(root) {
  const content = plansAll()
    ? "The plan holds campaigns, deliveries, purchases and the reports."
    : "The plan holds your plants' campaigns, the others' as virtual facilities, and the deliveries.";
  const buttons = el(
    "div",
    "row",
    button("Download the workbook", () => download("/board/plan.xlsx", "plan.xlsx"), "primary"),
    button("Download the plan", () => download("/board/plan.zip", "plan.zip")),
    plansAll() && button("Download the tables", () => download("/board/tables.zip", "tables.zip")),
  );
  fill(
    root,
    heading("Files", "Workbooks for planners, and CSV files for the ERP system."),
    card("Download", el("p", "soft", content), buttons),
    plansAll() && uploading(),
  );
}

// Downloads of the plan and the tables, and uploads of tables.

import { download, post, Refusal } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { counted, listed, signed } from "../core/format.js";
import { plansAll, refresh, store } from "../core/store.js";
import { heldTokens } from "../core/tokens.js";
import { button, card, field, form, heading, notice } from "../core/widgets.js";

/** @typedef {Record<"changes" | "warnings" | "conflicts" | "lost_demands", string[]> & {cost: number, revision: number, repeated: boolean}} Checked */

const MOST_LINES = 30;
/** @type {Record<string, string>} by a file's first two bytes */
const ENCODINGS = { "255,254": "utf-16le", "254,255": "utf-16be" };

/** @param {File} file @returns {Promise<[string, string]>} */
async function named(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  try {
    return [file.name, new TextDecoder(ENCODINGS[bytes.slice(0, 2).join()], { fatal: true }).decode(bytes)];
  } catch {
    throw new Error(`${file.name} is not UTF-8 text; save the file as 'CSV UTF-8'.`);
  }
}

/** @param {"bad" | "warn" | "info"} tone @param {string} title @param {string[]} lines */
function lines(tone, title, lines) {
  const shown =
    lines.length > MOST_LINES ? [...lines.slice(0, MOST_LINES), `and ${lines.length - MOST_LINES} more`] : lines;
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
  const publish = async () => {
    const { revision } = await post("/nightly", { ...run, tokens: heldTokens() });
    await refresh();
    fill(element, notice("good", `Published as revision ${revision}.`));
  };
  const element = el(
    "div",
    "stack",
    lines("info", `${counted(checked.changes.length, "row")} would change`, checked.changes),
    lines("warn", "Likely mistakes", checked.warnings),
    lines("warn", "Demands that would be lost", checked.lost_demands),
    lines("bad", `The plan would have ${counted(checked.conflicts.length, "conflict")}`, checked.conflicts),
    el("p", "", `Cost ${signed(checked.cost - store.plan.data.cost)}.`),
    el("div", "actions", button("Publish", publish, "primary")),
  );
  return element;
}

function uploading() {
  const chooser = el("input", { type: "file", multiple: true, accept: ".csv", required: true });
  const result = el("div");
  const start = el("input", { type: "datetime-local" });
  const asking = form(
    [field("CSV files", chooser), field("Roll the clock to (optional)", start)],
    "Check",
    result,
    async () => {
      const files = Object.fromEntries(await Promise.all([...(chooser.files ?? [])].map(named)));
      const run = {
        files,
        to: start.value || store.plan.clock.toInput(0),
        search: false,
        reason: `Uploaded ${listed(Object.keys(files))}`,
      };
      try {
        return review(run, await post("/nightly", { ...run, preview: true }));
      } catch (error) {
        if (!(error instanceof Refusal && error.body.problems)) throw error;
        return lines("bad", "Nothing was changed. Mend these and choose the files again:", error.body.problems);
      }
    },
  );
  return card(
    "Upload tables",
    el(
      "p",
      "soft",
      "Each file, such as demands.csv, replaces its table. The other tables stay, and the plan is repaired to fit.",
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
    button("Download the plan", () => download("/board/plan.zip", "plan.zip"), "primary"),
    plansAll() && button("Download the tables", () => download("/board/tables.zip", "tables.zip")),
  );
  fill(
    root,
    heading("Files", "CSV files, for spreadsheets and for the ERP system."),
    card("Download", el("p", "soft", content), buttons),
    plansAll() && uploading(),
  );
}

// The last step of each form that changes the plan: what would happen, and the button that makes it so.

import { post, postOnce } from "./api.js";
import { el, fill } from "./dom.js";
import { chartLink, supplyLink } from "./names.js";
import { outcomeDetails } from "./outcome.js";
import { address } from "./route.js";
import { refresh, store } from "./store.js";
import { heldTokens } from "./tokens.js";
import { button, notice, table } from "./widgets.js";
import { commit, preview } from "./writing.js";

/** @param {Outcome} outcome */
function details(outcome) {
  const affected = (outcome.affected ?? []).map((row) => [
    row.kind === "campaign" ? chartLink(row.kind, row.campaign) : supplyLink(row.kind, row.campaign),
    row.plant,
    row.effect,
  ]);
  return [outcomeDetails(outcome), affected.length > 0 && table(["Affected", "Plant", "Effect"], affected)];
}

/** @typedef {(base: number) => Promise<Outcome>} Save takes the revision on which the preview was made */

/** What a person reads of an outcome. @param {Outcome} outcome */
const wording = (outcome) => el("div", "", details(outcome)).textContent;

/** If the plan changes while the preview is shown, and the effect with it, the person is asked again.
 * @param {() => Promise<Outcome>} ask @param {string} label @param {Save} save */
async function previewCard(ask, label, save) {
  let expected = await ask();
  const confirm = async () => {
    const shown = wording(expected);
    expected = await ask();
    if (wording(expected) !== shown) {
      const warning = notice("warn", "The plan has changed meanwhile, and so has the effect. Nothing was saved yet.");
      fill(element, title, warning, details(expected));
      return;
    }
    const outcome = await save(expected.revision);
    const inbox =
      store.plan.data.conflicts.length > 0 && el("a", { href: address("inbox") }, "Resolve the conflicts in the inbox");
    fill(
      element,
      el("h2", "", "What happened"),
      notice("good", `Saved as revision ${outcome.revision}. `, inbox),
      details(outcome),
    );
  };
  const title = el("header", "heading", el("h2", "", "What would happen"), button(label, confirm, "primary"));
  const element = el("section", "card", title, details(expected));
  return element;
}

/** @param {string} plant @param {Change} change @param {string} label of the button @param {string} reason */
export function previewPlantChange(plant, change, label, reason) {
  const ask = () => preview(plant, [change]);
  return previewCard(ask, label, (base) => commit(plant, [change], reason, base));
}

/** For a route that borrows the tokens that it needs.
 * @param {string} path @param {Change[]} changes @param {string} label @param {() => unknown} saved */
async function previewSubmission(path, changes, label, saved) {
  if (!changes.length) return notice("info", "Nothing has been changed yet.");
  const ask = () => post(path, { changes, preview: true });
  return previewCard(ask, label, async () => {
    const outcome = await postOnce(path, { changes, tokens: heldTokens() });
    await refresh();
    await saved();
    return outcome;
  });
}

/** @param {Change[]} changes @param {() => Promise<void>} reload shows the saved rows */
export const previewMasterData = (changes, reload) => previewSubmission("/master-data", changes, "Save", reload);

/** @param {Change[]} changes @param {string} label of the button */
export const previewSupplyChanges = (changes, label) => previewSubmission("/supplies", changes, label, () => undefined);

// Previews and commits changes to one plant, and takes back changes of any kind.

import { plantPath, post, postOnce } from "./api.js";
import { counted, listed, signed } from "./format.js";
import { effectText } from "./outcome.js";
import { refresh, store } from "./store.js";
import { heldTokens, withToken } from "./tokens.js";
import { toast } from "./widgets.js";

/** @param {string} plant @param {Change[]} changes @returns {Promise<Outcome>} */
export const preview = (plant, changes) => post(plantPath(plant, "changes"), { changes, preview: true });

/** @param {string} plant @param {Change[]} changes @param {string} reason @returns {Promise<Outcome>} */
export async function commit(plant, changes, reason = "", base_revision = store.plan.data.revision) {
  const path = plantPath(plant, "changes");
  const outcome = await withToken(plant, (token) => postOnce(path, { changes, reason, token, base_revision }));
  await refresh();
  return outcome;
}

/** Replaces the whole plan, so it asks first. @param {number} revision @param {string} question */
async function revert(revision, question) {
  /** @type {Review} */
  const shown = await post("/revert", { revision, preview: true });
  const clashes = shown.clashes.map((clash) => clash.message);
  const effect = `Cost ${signed(shown.cost - store.plan.data.cost)}. Leaves ${counted(shown.conflicts_left, "conflict")}.`;
  const warning = clashes.length ? `\n\nIt clashes with later changes: ${listed(clashes, 10)}` : "";
  if (!confirm(`${question}? ${effect}${warning}`)) return null;
  await postOnce("/revert", { revision, despite_clashes: true, base_revision: shown.revision, tokens: heldTokens() });
  return effect;
}

/** @param {Omit<Step, "summary">} step @param {string} question @param {string} done said afterwards */
export async function takeBack({ revision, published }, question, done) {
  const effect = published
    ? await revert(revision, question)
    : effectText((await postOnce("/undo", { revision, tokens: heldTokens() })).ripple);
  await refresh();
  if (effect) toast(`${done} ${effect}`);
}

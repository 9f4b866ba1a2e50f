// Previews, commits and takes back changes to one plant.

import { plantPath, post, postOnce, Refusal } from "./api.js";
import { refresh, store } from "./store.js";
import { withToken } from "./tokens.js";

/** This tab's changes, latest last. @type {{plant: string, revision: number}[]} */
const done = [];

export const canUndo = () => done.length > 0;

/** @param {string} plant @param {Change[]} changes @returns {Promise<Outcome>} */
export const preview = (plant, changes) => post(plantPath(plant, "changes"), { changes, preview: true });

/** @param {string} plant @param {Change[]} changes @param {string} reason @returns {Promise<Outcome>} */
export async function commit(plant, changes, reason = "", base_revision = store.plan.data.revision) {
  const path = plantPath(plant, "changes");
  const outcome = await withToken(plant, (token) => postOnce(path, { changes, reason, token, base_revision }));
  done.push({ plant, revision: outcome.revision });
  await refresh();
  return outcome;
}

/** @param {string} plant @param {number} revision */
export async function undo(plant, revision) {
  const forget = () => done.splice(0, done.length, ...done.filter((change) => change.revision !== revision));
  await withToken(plant, (token) =>
    postOnce(plantPath(plant, "undo"), { revision, token }).catch((error) => {
      if (error instanceof Refusal && error.status === 409) forget(); // undone already, or overtaken by a new plan
      throw error;
    }),
  );
  forget();
  await refresh();
}

export async function undoLast() {
  const last = done.at(-1);
  if (!last) throw new Error("There is nothing to undo.");
  await undo(last.plant, last.revision);
}

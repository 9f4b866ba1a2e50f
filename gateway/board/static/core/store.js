// What the page knows of the cluster, and who wants to hear when that changes.

import { get } from "./api.js";
import { Plan } from "./plan.js";

/** @typedef {"plan" | "log" | "tokens" | "connection"} Topic */

const topics = new EventTarget();

/** @param {Topic} topic */
export const announce = (topic) => topics.dispatchEvent(new Event(topic));
/** @param {Topic} topic @param {() => unknown} listener @param {AbortSignal} [signal] */
export const on = (topic, listener, signal) => topics.addEventListener(topic, listener, { signal });

/** `me` and `plan` are there before any view opens. */
export const store = {
  me: /** @type {Me} */ ({}),
  plan: /** @type {Plan} */ ({}),
  revision: 0,
  connected: true,
  leases: /** @type {Lease[]} */ ([]),
  proposals: /** @type {Proposal[]} */ ([]),
  steps: /** @type {Steps} */ ({ undo: null, redo: null }),
};

export const plansAll = () => ["chain_planner", "administrator"].includes(store.me.role);

async function load() {
  const status = await get("/board/status");
  const stale = status.plan_revision !== store.plan.data?.revision;
  const [{ plants }, { proposals }, data, steps] = await Promise.all([
    get("/plants"),
    get("/proposals"),
    stale && get("/board/gantt"),
    stale && get("/undo"),
  ]);
  Object.assign(
    store,
    { revision: status.revision, leases: plants, proposals },
    data && { plan: new Plan(data), steps },
  );
  if (data) announce("plan");
  announce("tokens");
  announce("log");
}

let running = Promise.resolve();
/** @type {Promise<void> | undefined} */
let waiting;

/** Reads the cluster again. Calls that come during one reading share the next. */
export function refresh() {
  waiting ??= running.then(() => {
    waiting = undefined;
    return load();
  });
  running = waiting.catch(() => undefined);
  return waiting;
}

/**
 * Loads and shows something now and on each change. An answer that a later one has overtaken is dropped.
 * @template T @param {Topic} topic @param {AbortSignal} signal @param {() => Promise<T>} read @param {(found: T) => void} show
 */
export async function follow(topic, signal, read, show) {
  let latest = 0;
  const update = async () => {
    const turn = ++latest;
    const found = await read();
    if (turn === latest && !signal.aborted) show(found);
  };
  on(topic, () => update().catch(() => undefined), signal); // the frame reports a lost connection
  await update();
  return update;
}

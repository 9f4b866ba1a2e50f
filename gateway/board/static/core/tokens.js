// The tokens that this tab holds. They outlive a reload, and are renewed while the page is open.

import { plantPath, post, Refusal } from "./api.js";
import { person } from "./format.js";
import { refresh, store } from "./store.js";

const RENEW_MS = 60000;
const BORROWED_SECONDS = 30;

/** @type {Map<string, string>} */
const held = new Map();

const save = () => sessionStorage.setItem("tokens", JSON.stringify([...held]));

/** @param {string} plant */
export const holds = (plant) =>
  held.has(plant) && store.leases.some((row) => row.plant === plant && row.holder === store.me.name);

export const heldTokens = () => [...held].filter(([plant]) => holds(plant)).map(([, token]) => token);

/** @param {string} plant */
export async function take(plant) {
  held.set(plant, (await post(plantPath(plant, "token"))).token);
  save();
  await refresh();
}

/** @param {string} plant */
export async function release(plant) {
  await post(plantPath(plant, "token/release"), { token: held.get(plant) });
  held.delete(plant);
  save();
  await refresh();
}

export const releaseAll = () => Promise.allSettled([...held.keys()].map(release));

/** Who stands in the way of a write, in words. @param {string} plant */
export function obstacle(plant) {
  const holder = store.leases.find((row) => row.plant === plant)?.holder;
  if (!holder || holds(plant)) return "";
  return holder === store.me.name
    ? `You hold the token of ${plant} elsewhere.`
    : `${person(holder)} holds the token of ${plant}.`;
}

/**
 * Writes under the plant's token. A free one is taken for this write alone.
 * @template T @param {string} plant @param {(token: string) => Promise<T>} write
 */
export async function withToken(plant, write) {
  const own = holds(plant) && held.get(plant);
  if (own) return write(own);
  const { token } = await post(plantPath(plant, "token"), { ttl_seconds: BORROWED_SECONDS });
  try {
    return await write(token);
  } finally {
    await post(plantPath(plant, "token/release"), { token }).catch(() => undefined); // else it expires
  }
}

function renew() {
  for (const [plant, token] of held) {
    post(plantPath(plant, "token/renew"), { token }).catch((error) => {
      if (error instanceof Refusal && error.status === 409 && held.get(plant) === token) held.delete(plant);
      save();
    });
  }
}

export function keepTokens() {
  for (const [plant, token] of JSON.parse(sessionStorage.getItem("tokens") ?? "[]")) held.set(plant, token);
  renew();
  setInterval(renew, RENEW_MS);
}

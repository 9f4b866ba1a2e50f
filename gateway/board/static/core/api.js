// Requests to the cluster, with the key of this tab.

export class Refusal extends Error {
  /** @param {number} status @param {{detail?: string, nearest_start?: number | null, violations?: Conflict[], problems?: string[], clashes?: unknown[]}} body */
  constructor(status, body) {
    super(body.detail ?? `The server answered ${status}.`);
    this.status = status;
    this.body = body;
  }
}

export const session = {
  key: () => sessionStorage.getItem("key"),
  /** @param {string} key */
  open(key) {
    if (key !== session.key()) sessionStorage.clear();
    sessionStorage.setItem("key", key);
  },
  close() {
    sessionStorage.clear();
    location.reload();
  },
};

/** @param {string} method @param {string} path @param {unknown} [body] @param {RequestInit} options */
export async function request(method, path, body, options = {}) {
  const headers = { Authorization: `Bearer ${session.key()}`, "Content-Type": "application/json" };
  const response = await fetch(path, { method, headers, body: JSON.stringify(body), ...options }).catch(() => {
    throw new Refusal(0, { detail: "The server cannot be reached." });
  });
  if (!response.ok) throw new Refusal(response.status, await response.json().catch(() => ({})));
  return response;
}

/** @param {string} path @param {Record<string, string | number | undefined>} query */
export async function get(path, query = {}) {
  const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, `${value}`]]));
  return (await request("GET", `/api${path}?${new URLSearchParams(given)}`)).json();
}

/** @param {string} path @param {unknown} body */
export const post = async (path, body = {}) => (await request("POST", `/api${path}`, body)).json();

/** Sends a write again after a lost answer. Its id makes it take effect once. @param {string} path @param {Row} body */
export async function postOnce(path, body) {
  const sent = { id: crypto.getRandomValues(new Uint32Array(4)).join("-"), ...body };
  for (let triesLeft = 30; ; triesLeft--) {
    try {
      return await post(path, sent);
    } catch (error) {
      if (!(error instanceof Refusal && [0, 502, 503, 504].includes(error.status) && triesLeft)) throw error;
      await new Promise((resolve) => setTimeout(resolve, 500));
    }
  }
}

/**
 * Browsers drop a path's "." and ".." even when they are escaped, unless the slash beside them is escaped too.
 * @param {string} plant @param {string} route
 */
export const plantPath = (plant, route) =>
  `/plants/${encodeURIComponent(plant)}${/^\.\.?$/.test(plant) ? "%2F" : "/"}${route}`;

/** @param {string} path @param {string} name */
export async function download(path, name) {
  const href = URL.createObjectURL(await (await request("GET", `/api${path}`)).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// The part of the address after #: a view's name, and its parameters.

/** @param {string} view @param {Record<string, string>} parameters */
export const address = (view, parameters = {}) => `#/${view}?${new URLSearchParams(parameters)}`.replace(/\?$/, "");

export function currentRoute() {
  const [view, query] = location.hash.replace(/^#\/?/, "").split("?");
  return { view, parameters: new URLSearchParams(query) };
}

/** Keeps a view's state for a reload, without opening it anew. @param {Record<string, string>} parameters */
export const remember = (parameters) =>
  history.replaceState(null, "", address(currentRoute().view || "schedule", parameters));

// Who holds each plant's token, with taking and releasing it.

import { plantPath, post } from "./core/api.js";
import { el, fill } from "./core/dom.js";
import { moment, person } from "./core/format.js";
import { on, store } from "./core/store.js";
import { holds, release, take } from "./core/tokens.js";
import { button } from "./core/widgets.js";

/** @param {Lease} lease */
function action({ plant, holder }) {
  const named = (/** @type {string} */ verb, /** @type {() => unknown} */ run) =>
    button(verb, run, { "aria-label": `${verb} the token of ${plant}` });
  if (holds(plant)) return named("Release", () => release(plant));
  if (!holder) return store.plan.ownPlants.includes(plant) && named("Take", () => take(plant));
  const revoke = () =>
    confirm(`Take the token of ${plant} away from ${holder}?`) && post(plantPath(plant, "token/revoke"));
  return store.me.role === "administrator" && named("Revoke", revoke);
}

/** @param {Lease} lease */
function chip(lease) {
  const { plant, holder, expires } = lease;
  const mine = holds(plant);
  const title = expires ? `Held until ${moment(expires)}` : "Free";
  const state = mine ? "you" : holder ? person(holder) : "free";
  return el(
    "li",
    { class: `token ${mine ? "mine" : holder ? "held" : "free"}`, title },
    el("b", "", plant),
    " ",
    el("span", "", state),
    action(lease),
  );
}

export function tokenBar() {
  const list = el("ul", { class: "tokens", "aria-label": "Tokens" });
  let shown = "";
  const show = () => {
    const state = JSON.stringify(
      store.leases.map((lease) => [lease.plant, lease.holder, lease.expires, holds(lease.plant)]),
    );
    if (state === shown) return;
    shown = state;
    const focused = [...list.children].findIndex((item) => item.contains(document.activeElement));
    list.classList.toggle("many", store.leases.length > 6);
    fill(list, store.leases.map(chip));
    list.children[focused]?.querySelector("button")?.focus();
  };
  on("tokens", show);
  show();
  return list;
}

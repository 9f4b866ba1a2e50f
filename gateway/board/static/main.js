// The frame: navigation, the connection's state, and the view that the address names.

import { session } from "./core/api.js";
import { el, fill } from "./core/dom.js";
import { capital } from "./core/format.js";
import { stayLive } from "./core/live.js";
import { address, currentRoute } from "./core/route.js";
import { on, plansAll, refresh, store } from "./core/store.js";
import { keepTokens, releaseAll } from "./core/tokens.js";
import { button, messageOf, notice, toasts } from "./core/widgets.js";
import { linkInAddress, signIn } from "./sign_in.js";
import { tokenBar } from "./token_bar.js";
import { undoBar } from "./undo_bar.js";

const anyone = () => true;
const plansSome = () => store.plan.ownPlants.length > 0;

/** @typedef {[name: string, allowed: () => boolean, load: () => Promise<{show: View}>]} Entry */
/** @type {Record<string, Entry[]>} */
const MENU = {
  Plan: [
    ["schedule", anyone, () => import("./views/schedule.js")],
    ["overview", anyone, () => import("./views/overview.js")],
    ["stock", anyone, () => import("./views/stock.js")],
    ["supply", anyone, () => import("./views/supply.js")],
    ["shipments", () => store.plan.data.ships, () => import("./views/shipments.js")],
    ["purchases", () => store.plan.data.orders, () => import("./views/purchases.js")],
    ["inbox", anyone, () => import("./views/inbox.js")],
  ],
  Enter: [
    ["promise", plansSome, () => import("./views/promise.js")],
    ["breakdown", plansSome, () => import("./views/breakdown.js")],
    ["actuals", plansSome, () => import("./views/actuals.js")],
  ],
  Data: [
    ["routings", plansSome, () => import("./views/routings.js")],
    ["changeovers", plansSome, () => import("./views/changeovers.js")],
    ["files", anyone, () => import("./views/files.js")],
  ],
  Explore: [
    ["optimize", plansAll, () => import("./views/optimize.js")],
    ["scenarios", plansAll, () => import("./views/scenarios.js")],
    ["history", anyone, () => import("./views/history.js")],
  ],
};

const stage = el("div", "stage");
let closing = new AbortController();

async function openView() {
  closing.abort();
  closing = new AbortController();
  const entries = Object.values(MENU).flat();
  const { signal } = closing;
  const [name, , load] = entries.find(([view, allowed]) => view === currentRoute().view && allowed()) ?? entries[0];
  for (const link of document.querySelectorAll("nav a"))
    link.ariaCurrent = link.getAttribute("href") === address(name) ? "page" : null;
  document.title = `${capital(name)} · Chainplan`;
  const root = el("main", { class: `view ${name}`, "aria-busy": "true" });
  fill(stage, root);
  try {
    const view = await load();
    if (!signal.aborted) await view.show(root, signal);
  } catch (error) {
    fill(root, notice("bad", messageOf(error)));
  }
  root.ariaBusy = "false";
}

function inboxBadge() {
  const badge = el("span", "badge");
  const show = () => fill(badge, store.plan.data.conflicts.length + store.proposals.length || null);
  on("log", show);
  show();
  return badge;
}

function navigation() {
  const groups = Object.entries(MENU).flatMap(([title, entries]) => {
    const links = entries
      .filter(([, allowed]) => allowed())
      .map(([name]) => el("a", { href: address(name) }, capital(name), name === "inbox" && inboxBadge()));
    return links.length ? [el("h2", "", title), ...links] : [];
  });
  const signOut = button("Sign out", () => releaseAll().then(session.close));
  return el(
    "nav",
    "",
    el("div", "brand", el("img", { src: "/board/icon.svg", alt: "" }), "Chainplan"),
    groups,
    el("footer", "", el("b", "", store.me.name), el("span", "", capital(store.me.role.replace("_", " "))), signOut),
  );
}

function topBar() {
  const state = el("span", "connection");
  const warning = el(
    "div",
    { class: "offline", role: "alert" },
    "Connection lost. What you see may be out of date; the board will catch up by itself.",
  );
  const show = () => {
    fill(state, store.connected ? `Live · revision ${store.revision}` : "Offline");
    state.classList.toggle("lost", !store.connected);
    warning.hidden = store.connected;
  };
  on("connection", show);
  on("log", show);
  show();
  return el(
    "header",
    "",
    el("div", "top", el("span", "soft", "Tokens"), tokenBar(), plansSome() && undoBar(), state),
    warning,
  );
}

addEventListener("hashchange", () => linkInAddress() && location.reload());
try {
  store.me = await signIn();
  keepTokens();
  await refresh();
  let menu = navigation();
  fill(document.body, el("div", "frame", menu, topBar(), stage), toasts);
  on("plan", () => {
    const entries = Object.values(MENU).flat();
    const wanted = entries.filter(([, allowed]) => allowed()).map(([name]) => address(name));
    if (`${wanted}` === `${[...menu.querySelectorAll("a")].map((link) => link.getAttribute("href"))}`) return;
    const old = menu; // a new network has gained or lost its lanes or suppliers
    menu = navigation();
    old.replaceWith(menu);
  });
  addEventListener("hashchange", () => linkInAddress() || openView());
  openView();
  stayLive();
} catch (error) {
  fill(
    document.body,
    el(
      "main",
      "sign-in",
      notice(
        "bad",
        messageOf(error),
        button("Try again", () => location.reload()),
      ),
    ),
  );
}

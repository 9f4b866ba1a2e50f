// Starts a search, draws its progress, and accepts or discards its result.

import { get, post } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { capital, counted, number, percent, person, signed } from "../core/format.js";
import { lineChart, roundTicks } from "../core/line_chart.js";
import { follow, refresh, store } from "../core/store.js";
import { heldTokens } from "../core/tokens.js";
import { bar, button, card, field, form, heading, notice, select, table, tile } from "../core/widgets.js";

const POLL_MS = 400;
/** Their evaluations are the nodes of a tree, not plans. */
const INTEGER_PROGRAMS = ["blocks", "exact"];

/** The best cost by second, of each search that this page has watched. @type {Map<number, number[][]>} */
const curves = new Map();

/** @param {Optimization} search */
function note({ optimization, progress }) {
  const points = curves.get(optimization) ?? [];
  if (progress?.best_cost != null && progress.seconds !== points.at(-1)?.[0])
    points.push([progress.seconds, progress.best_cost]);
  curves.set(optimization, points);
  return points;
}

/** @param {number[][]} points */
function curve(points) {
  const last = points.at(-1);
  if (!last) return false;
  const until = last[0] || 1;
  // The first plans can cost a thousand times the last, which would flatten all the rest.
  const shown = points.filter(([, cost]) => cost <= 3 * last[1] || last[1] <= 0);
  /** @type {[number, string][]} */
  const ticks = roundTicks(0, until).map((second) => [second, `${number(second)} s`]);
  return lineChart({
    title: "The best cost so far",
    series: [{ points: shown, style: "" }],
    until,
    ticks,
    height: 200,
  });
}

/** @param {Optimization} search */
function actions({ optimization, status, review, error }) {
  const path = `/optimizations/${optimization}`;
  const cancel = () => post(`${path}/cancel`).then(refresh);
  if (status === "running") return el("div", "actions", button("Cancel", cancel));
  if (error)
    return notice(
      "bad",
      error.split("\n").map((reason) => el("p", "", capital(reason))),
    );
  if (!review) return false;
  const clashes = review.clashes.length > 0;
  const accept = () =>
    post(`${path}/accept`, { despite_clashes: clashes, base_revision: review.revision, tokens: heldTokens() }).finally(
      refresh,
    );
  return [
    el("p", "", `It leaves ${review.conflicts_left ? counted(review.conflicts_left, "conflict") : "no conflict"}.`),
    clashes &&
      notice(
        "warn",
        el("b", "", "Changes made meanwhile clash with it"),
        review.clashes.map((clash) => el("p", "", clash.message)),
      ),
    el(
      "div",
      "actions",
      button(
        clashes ? "Accept despite the clashes" : "Accept",
        accept,
        review.cost < review.present_cost ? "primary" : "",
      ),
      button("Discard", cancel),
    ),
  ];
}

/** @param {Optimization} search */
function figures(search) {
  const { progress, review, status } = search;
  const present = store.plan.data.cost;
  const best = review?.cost ?? search.found_cost ?? progress?.best_cost;
  const phase = status === "running" ? (progress?.phase ?? "starting") : status;
  const gain =
    best != null && present > 0 ? `${signed(((best - present) / present) * 100)}% against the live plan` : "";
  return [
    el(
      "div",
      "tiles",
      tile("Status", capital(phase), status === "running" ? `${percent(progress?.share_done ?? 0)} done` : ""),
      tile("Best cost", best == null ? "–" : number(best), gain),
      tile("Live plan", number(present)),
      INTEGER_PROGRAMS.includes(search.options.method ?? "")
        ? tile("Seconds", number(Math.round(progress?.seconds ?? 0)))
        : tile("Plans evaluated", number(progress?.evaluations ?? 0)),
    ),
    search.quality.length > 0 && el("p", "", search.quality.join(" ")),
    status === "running" && bar(progress?.share_done ?? 0),
    curve(note(search)),
  ];
}

async function startForm() {
  const schema = await (await fetch("/openapi.json")).json();
  const method = select(schema.components.schemas.Search.properties.method.enum);
  const result = el("div");
  const seconds = el("input", { type: "number", min: 1, max: 86400, value: 30, required: true });
  const seed = el("input", { type: "number", min: 0, value: 1, required: true });
  const start = () =>
    post("/optimizations", { method: method.value, seconds: seconds.valueAsNumber, seed: seed.valueAsNumber })
      .then(refresh)
      .then(() => null);
  return el(
    "section",
    "card",
    form([field("Seconds", seconds), field("Method", method), field("Seed", seed)], "Start", result, start),
    result,
  );
}

/** @returns {Promise<Optimization[]>} the latest first, with its review */
async function read() {
  const [latest, ...earlier] = (await get("/optimizations")).optimizations.toReversed();
  return latest ? [await get(`/optimizations/${latest.optimization}`), ...earlier] : [];
}

/** @type {LoadingView} */
export async function show(root, signal) {
  const title = el("span");
  const numbers = el("div", "stack");
  const buttons = el("div", "stack");
  const past = el("div");
  const current = card(title, numbers, buttons);
  let running = false;
  let offered = "";
  fill(
    root,
    heading("Optimize", "Planners go on working meanwhile. Nothing changes until you accept the result."),
    await startForm(),
    current,
    past,
  );
  const update = await follow("log", signal, read, ([latest, ...earlier]) => {
    current.hidden = !latest;
    if (!latest) return;
    running = latest.status === "running";
    fill(title, `Search ${latest.optimization}, by ${person(latest.user)}`);
    fill(numbers, figures(latest));
    const state = JSON.stringify([latest.optimization, latest.status, latest.review]);
    if (state !== offered) fill(buttons, actions(latest)); // a button must not be replaced under the pointer
    offered = state;
    const rows = earlier.map((row) => [
      row.optimization,
      row.options.method ?? "auto",
      person(row.user),
      capital(row.status),
      row.found_cost === null ? "–" : number(row.found_cost),
    ]);
    fill(past, rows.length > 0 && card("Earlier searches", table(["Search", "Method", "By", "Status", "#Cost"], rows)));
  });
  const poll = async () => {
    if (running) await update().catch(() => undefined);
    if (!signal.aborted) setTimeout(poll, POLL_MS);
  };
  poll();
}

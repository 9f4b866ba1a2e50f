// The audit trail, and the plan as it was.

import { get } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { capital, counted, listed, moment, number, person } from "../core/format.js";
import { Plan } from "../core/plan.js";
import { follow, plansAll, store } from "../core/store.js";
import { attempt, button, empty, select } from "../core/widgets.js";
import { takeBack } from "../core/writing.js";
import { Board } from "../gantt/board.js";

const PAGE = 100;
/** @type {[string, string][]} */
const KINDS = [
  ["", "All events"],
  ["plan", "Plan changes"],
  ["proposal", "Proposals"],
  ["token", "Tokens"],
  ["optimization", "Searches"],
  ["user", "Users"],
];

/** @param {TrailEntry} entry @param {(revision: number) => void} showRevision */
function item(entry, showRevision) {
  const { revision, plants, type, undoes } = entry;
  const title = undoes ? `Revision ${undoes} undone` : capital(type.replace(/[._]/g, " "));
  const published = type === "plan.published";
  const isChange = type === "plan.changed" || type === "proposal.accepted";
  const mine = published
    ? plansAll() && revision > 1
    : isChange && plants.every((plant) => store.plan.ownPlants.includes(plant));
  const verb = published ? "Revert" : "Undo";
  const action = `${verb} revision ${revision}`;
  const undo = () => takeBack({ revision, published }, action, `Revision ${revision} is undone.`);
  const undoing = mine && button(verb, undo, { class: "link", "aria-label": action });
  const details = [entry.summary, ...entry.details, entry.more ? `and ${entry.more} more` : ""].filter(Boolean);
  return el(
    "article",
    "item",
    el(
      "div",
      "row",
      button(`${revision}`, () => showRevision(revision), {
        class: "revision",
        "aria-label": `Show revision ${revision}`,
      }),
      el("b", "", title),
      listed(plants, 2),
      undoing,
    ),
    el("p", "soft", `${person(entry.user)} · ${moment(entry.time)}`),
    entry.reason !== "" && el("q", "", entry.reason),
    details.length > 1
      ? el(
          "details",
          "",
          el("summary", "", details[0]),
          details.slice(1).map((text) => el("p", "", text)),
        )
      : details.map((text) => el("p", "", text)),
  );
}

/** @param {AbortSignal} signal @param {(revision: number) => void} showRevision */
async function trail(signal, showRevision) {
  const kind = select(KINDS, { "aria-label": "Kind of event" });
  const plant = select([["", "All plants"], ...store.plan.data.plants.map((row) => row.plant)], {
    "aria-label": "Events of plant",
  });
  const [user, text] = ["User", "Name or word"].map((name) =>
    el("input", { type: "search", placeholder: name, "aria-label": name }),
  );
  const list = el("div", { class: "items", role: "feed", "aria-label": "Audit trail" });
  const filters = el("div", "filters", kind, plant, user, text);
  /** @param {number} [before] @returns {Promise<TrailEntry[]>} */
  const read = async (before) =>
    (
      await get("/board/trail", {
        kind: kind.value,
        plant: plant.value,
        user: user.value,
        text: text.value,
        before,
        limit: PAGE,
      })
    ).events;
  /** @param {TrailEntry[]} events @returns {HTMLElement[]} */
  const page = (events) => {
    const more = button("Earlier events", async () => more.replaceWith(...page(await read(events.at(-1)?.revision))));
    return [...events.map((entry) => item(entry, showRevision)), ...(events.length === PAGE ? [more] : [])];
  };
  const update = await follow("log", signal, read, (events) =>
    fill(list, events.length ? page(events) : empty("No event matches.")),
  );
  filters.oninput = () => attempt(update);
  return el("aside", "trail", el("h1", "", "History"), filters, list);
}

/** One request at a time, and always for the slider's latest position. @param {Board} board @param {HTMLInputElement} slider @param {HTMLElement} caption */
function revisionLoader(board, slider, caption) {
  let busy = false;
  const load = async () => {
    const at = slider.valueAsNumber;
    fill(caption, `Revision ${at}: loading…`);
    if (busy) return;
    busy = true;
    const data = await get("/board/gantt", { at }).finally(() => {
      busy = false;
    });
    board.setPlan(new Plan(data));
    fill(
      caption,
      el("b", "", `Revision ${at}`),
      ` · cost ${number(data.cost)} · ${counted(data.conflicts.length, "conflict")}`,
    );
    if (slider.valueAsNumber !== at) await load();
  };
  return () => attempt(load);
}

/** @type {LoadingView} */
export async function show(root, signal) {
  const board = new Board(store.plan, signal, false);
  const caption = el("output");
  const slider = el("input", {
    type: "range",
    min: 1,
    max: store.revision,
    value: store.revision,
    "aria-label": "Revision",
  });
  const load = revisionLoader(board, slider, caption);
  slider.oninput = load;
  await follow(
    "log",
    signal,
    async () => store.revision,
    (revision) => slider.setAttribute("max", `${revision}`),
  );
  const events = await trail(signal, (revision) => {
    slider.valueAsNumber = revision;
    load();
  });
  fill(root, events, el("div", "then", el("div", "slider", slider, caption), board.element));
  await load();
}

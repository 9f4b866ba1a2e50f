// Everything that the pointer does, from the keyboard.

import { attempt } from "../core/widgets.js";

/** @import { Chart } from "./chart.js" */
/** @import { Draft } from "./draft.js" */
/** @import { Lane } from "./lanes.js" */
/** @typedef {(campaign?: Campaign, lane?: Lane) => void} Pick */

/** @type {[string, string][]} */
export const KEY_HELP = [
  ["← → ↑ ↓", "select a campaign"],
  ["Shift + ← →", "move it by an hour"],
  ["Shift + ↑ ↓", "move it by a day"],
  ["[ ]", "a batch less or more"],
  ["R", "the next routing"],
  ["Enter", "apply"],
  ["N", "take the nearest slot"],
  ["Esc", "discard, then deselect"],
  ["Ctrl + Z", "undo"],
  ["Ctrl + Shift + Z", "redo"],
  ["+ −", "zoom; also Ctrl + wheel"],
  [", .", "pan; also drag the background"],
];

/** @param {Campaign[]} campaigns @param {number} hour */
const nearestTo = (campaigns, hour) =>
  campaigns.reduce((a, b) => (Math.abs(b.start_hour - hour) < Math.abs(a.start_hour - hour) ? b : a));

/** @param {Chart} chart @param {Pick} pick @param {number} across @param {number} down */
function step(chart, pick, across, down) {
  const present = chart.plan.campaigns.get(chart.selected);
  const row = present ? chart.rowOf(present) : -1;
  const filled = (/** @type {Lane} */ lane) => lane.campaigns.length > 0;
  let lane;
  let campaign;
  if (present && row >= 0 && across) {
    lane = chart.lanes[row];
    campaign = lane.campaigns[lane.campaigns.indexOf(present) + across];
  } else {
    const top = Math.max(0, chart.view.row(chart.view.y(0) + chart.view.top));
    lane =
      row < 0
        ? chart.lanes.slice(top).find(filled)
        : down > 0
          ? chart.lanes.slice(row + 1).find(filled)
          : chart.lanes.slice(0, row).findLast(filled);
    campaign = lane && nearestTo(lane.campaigns, present?.start_hour ?? chart.view.from);
  }
  if (!campaign) return;
  pick(campaign, lane);
  chart.reveal(campaign);
}

/** @param {Chart} chart @param {Draft} draft @returns {Record<string, () => unknown>} */
function editKeys(chart, draft) {
  /** @param {(booking: Booking, campaign: Campaign) => Partial<Booking>} wish */
  const edit = (wish) => () => {
    const campaign = chart.plan.campaigns.get(chart.selected);
    const booking = campaign && draft.bookingOf(campaign);
    if (!booking) return;
    draft.change(campaign, wish(booking, campaign));
    for (const ghost of chart.ghosts) chart.revealHours(ghost.start_hour, chart.plan.endOf(ghost));
  };
  return {
    "Shift+arrowleft": edit(({ start_hour }) => ({ start_hour: start_hour - 1 })),
    "Shift+arrowright": edit(({ start_hour }) => ({ start_hour: start_hour + 1 })),
    "Shift+arrowup": edit(({ start_hour }) => ({ start_hour: chart.plan.clock.addDays(start_hour, -1) })),
    "Shift+arrowdown": edit(({ start_hour }) => ({ start_hour: chart.plan.clock.addDays(start_hour, 1) })),
    "[": edit(({ batches }) => ({ batches: Math.max(1, batches - 1) })),
    "]": edit(({ batches }) => ({ batches: batches + 1 })),
    r: edit((booking, campaign) => {
      const names = chart.plan.alternatives(campaign).map((row) => row.routing);
      return { routing: names[(names.indexOf(booking.routing) + 1) % names.length] };
    }),
    enter: () => draft.apply(),
    n: () => draft.takeNearest(),
  };
}

/** @param {Chart} chart @param {Draft | null} draft @param {Pick} pick */
export function listenToKeys(chart, draft, pick) {
  const { view } = chart;
  /** @type {Record<string, () => unknown>} */
  const actions = {
    arrowleft: () => step(chart, pick, -1, 0),
    arrowright: () => step(chart, pick, 1, 0),
    arrowup: () => step(chart, pick, 0, -1),
    arrowdown: () => step(chart, pick, 0, 1),
    "+": () => view.zoom(0.5),
    "=": () => view.zoom(0.5),
    "-": () => view.zoom(2),
    ",": () => view.show(view.from - view.span / 5),
    ".": () => view.show(view.from + view.span / 5),
    escape: () => (draft?.edit ? draft.discard() : pick()),
    ...(draft && editKeys(chart, draft)),
  };
  chart.element.onkeydown = (event) => {
    const key = event.key.toLowerCase();
    const action = (event.shiftKey && actions[`Shift+${key}`]) || actions[key];
    // Some keyboards type brackets with Ctrl and Alt together.
    if (!action || event.metaKey || (event.ctrlKey && !event.altKey) || (event.altKey && key.startsWith("arrow")))
      return;
    event.preventDefault();
    attempt(action);
    chart.repaint();
  };
}

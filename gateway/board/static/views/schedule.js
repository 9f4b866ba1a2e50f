// The live Gantt chart.

import { el, fill } from "../core/dom.js";
import { counted, number } from "../core/format.js";
import { effectText } from "../core/outcome.js";
import { address, currentRoute, remember } from "../core/route.js";
import { on, store } from "../core/store.js";
import { Board } from "../gantt/board.js";
import { decisions, proposalTitle } from "./inbox.js";

/** Where the planner left the chart, for their return from another view. @type {{from: number, span: number, top: number} | undefined} */
let left;

/** @param {AbortSignal} signal */
function status(signal) {
  const element = el("div", "row status");
  const update = () => {
    const { cost, conflicts } = store.plan.data;
    const alarm =
      conflicts.length > 0 &&
      el("a", { class: "pill bad", href: address("inbox") }, counted(conflicts.length, "conflict"));
    fill(element, alarm, el("span", "soft", "Cost ", el("b", "", number(cost))));
  };
  on("log", update, signal);
  update();
  return element;
}

/** Draws a proposal as ghosts while it is open, and then its successor. @param {Board} board @param {number} number @param {AbortSignal} signal */
function previewProposal(board, number, signal) {
  const { chart } = board;
  const proposal = store.proposals.find((row) => row.proposal === number || row.replaces?.includes(number));
  if (!proposal) return;
  const ghosts = proposal.edits.flatMap((edit) =>
    edit.table === "campaigns" && edit.new ? [/** @type {Booking} */ (edit.new)] : [],
  );
  const text = el("div", "", el("b", "", proposalTitle(proposal)), el("p", "", effectText(proposal.ripple)));
  const banner = el("div", "verdict open", text, decisions(proposal));
  Object.assign(chart, { ghosts, chain: new Set(proposal.edits.map((edit) => edit.old?.campaign ?? "")) });
  board.verdicts.prepend(banner);
  const first = chart.plan.campaigns.get(ghosts[0]?.campaign);
  if (first) chart.reveal(first);
  on(
    "log",
    () => {
      if (!banner.isConnected || store.proposals.some((row) => row.proposal === proposal.proposal)) return;
      banner.remove();
      Object.assign(chart, { ghosts: [], chain: null }).repaint();
      previewProposal(board, proposal.proposal, signal);
    },
    signal,
  );
}

/** @type {View} */
export function show(root, signal) {
  const board = new Board(store.plan, signal, true);
  const { chart } = board;
  const { parameters } = currentRoute();
  board.toolbar.append(status(signal));
  board.onSelect = (selected) => remember(selected ? { [selected.kind]: selected.name } : {});
  fill(root, board.element);
  if (left) {
    chart.view.show(left.from, left.span);
    chart.element.scrollTop = left.top;
  }
  signal.addEventListener("abort", () => {
    left = { ...chart.view };
  });
  on("plan", () => board.setPlan(store.plan), signal);
  for (const kind of /** @type {const} */ (["campaign", "demand"])) {
    const name = parameters.get(kind);
    if (name) board.choose({ kind, name });
  }
  previewProposal(board, Number(parameters.get("proposal")), signal);
  chart.element.focus();
}

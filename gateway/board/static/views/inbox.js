// Conflicts, and the agents' proposals for them.

import { plantPath, post, postOnce } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { capital, counted, listed, person } from "../core/format.js";
import { chartLink, supplyLink } from "../core/names.js";
import { effectText, outcomeDetails } from "../core/outcome.js";
import { address } from "../core/route.js";
import { on, plansAll, refresh, store } from "../core/store.js";
import { heldTokens } from "../core/tokens.js";
import { button, card, empty, heading, select, toast } from "../core/widgets.js";

const MAX_CONFLICTS = 200;

/** @param {Proposal} proposal */
export const proposalTitle = (proposal) => capital(proposal.summary ?? `${proposal.purpose} across plants`);

/** @param {Proposal} proposal */
export function decisions({ proposal, plants }) {
  if (!plants.every((plant) => store.plan.ownPlants.includes(plant)))
    return el("span", "soft", "A chain planner decides");
  const accept = async () => {
    const { ripple } = await postOnce(`/proposals/${proposal}/accept`, { tokens: heldTokens() }).finally(refresh);
    toast(`The proposal is accepted. ${effectText(ripple)}`);
  };
  return el(
    "div",
    "row",
    button("Accept", accept, "primary"),
    button("Reject", () => post(`/proposals/${proposal}/reject`).then(refresh)),
  );
}

/** Those that leave the fewest conflicts first, then the cheapest once the delays have spread. @param {Proposal} a @param {Proposal} b */
function byMerit(a, b) {
  return (
    a.ripple.conflicts_left - b.ripple.conflicts_left || a.ripple.projected_cost_change - b.ripple.projected_cost_change
  );
}

/** @param {Proposal} proposal */
function proposalItem(proposal) {
  const link = el(
    "a",
    { class: "button", href: address("schedule", { proposal: `${proposal.proposal}` }) },
    "Preview on the chart",
  );
  return el(
    "article",
    "item",
    el("b", "", proposalTitle(proposal)),
    el("p", "soft", `${person(proposal.author)} · changes ${listed(proposal.plants)}`),
    el("details", "", el("summary", "", effectText(proposal.ripple)), outcomeDetails(proposal, false)),
    el("div", "row", decisions(proposal), link),
  );
}

/** @param {Conflict} conflict @param {string} tone */
function conflictItem({ rule, plants, message, campaigns, demand, shipment, purchase }, tone) {
  const links = [
    ...campaigns.slice(0, 5).map((name) => chartLink("campaign", name)),
    demand !== "" && chartLink("demand", demand),
    shipment !== "" && supplyLink("shipment", shipment),
    purchase !== "" && supplyLink("purchase", purchase),
  ];
  return el(
    "article",
    "item",
    el("div", "row", el("span", `pill ${tone}`, capital(rule)), el("b", "", listed(plants)), links),
    el("p", "", message),
  );
}

async function askForRepair() {
  const { proposal, conflicts_left } = await post("/chain/repair", { apply: false });
  const left = `${counted(conflicts_left, "conflict")} would be left.`;
  toast(proposal ? `The chain planner proposes a repair. ${left}` : "The chain planner finds nothing to change.");
  await refresh();
}

function improving() {
  const plant = select(store.plan.ownPlants, { "aria-label": "Plant to improve" });
  const ask = async () => {
    const { proposals } = await post(plantPath(plant.value, "improve"));
    toast(`The agent of ${plant.value} proposes ${counted(proposals.length, "improvement")}.`);
  };
  return store.plan.ownPlants.length > 0 && [plant, button("Look for improvements", ask)];
}

/** @type {View} */
export function show(root, signal) {
  const conflicts = el("div", "items");
  const proposals = el("div", "items");
  const repair = button("Repair across plants", askForRepair, "primary");
  let shown = "";
  const update = () => {
    const { data } = store.plan;
    const state = `${data.revision} ${store.proposals.map((row) => row.proposal)}`;
    if (state === shown) return;
    shown = state;
    repair.disabled = !data.conflicts.length;
    const rest = data.conflicts.length - MAX_CONFLICTS;
    fill(
      conflicts,
      data.conflicts.length
        ? data.conflicts.slice(0, MAX_CONFLICTS).map((row) => conflictItem(row, "bad"))
        : empty("No conflicts."),
      rest > 0 && empty(`and ${rest} more`),
      data.warnings.length > 0 && [
        el("h3", "", "In the data itself"),
        ...data.warnings.map((row) => conflictItem(row, "warn")),
      ],
    );
    fill(
      proposals,
      store.proposals.length
        ? store.proposals.toSorted(byMerit).map(proposalItem)
        : empty("No proposal waits for you."),
    );
  };
  fill(
    root,
    heading("Inbox", "What is broken, and what the agents would do about it.", improving(), plansAll() && repair),
    el("div", "columns", card("Conflicts", conflicts), card("Proposals", proposals)),
  );
  on("log", update, signal);
  update();
}

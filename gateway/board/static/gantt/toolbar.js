// Search, filters and zoom above the chart.

import { el } from "../core/dom.js";
import { button, select } from "../core/widgets.js";

/** @import { Chart } from "./chart.js" */

/** @type {[string, number][]} */
const SPANS = [
  ["Day", 24],
  ["Week", 168],
  ["Month", 744],
  ["Year", 8784],
  ["All", Infinity],
];

/** @param {Chart} chart @returns {Record<string, (campaign: Campaign) => boolean>} */
const tests = (chart) => ({
  conflicts: (row) => chart.plan.inConflict.has(row.campaign),
  fixed: (row) => row.fixed === true,
  chain: (row) => !chart.chain || chart.chain.has(row.campaign),
});

/** @param {Chart} chart @param {string} text @returns {Selected | undefined} */
function named({ plan }, text) {
  const find = (/** @type {Map<string, unknown>} */ known) =>
    known.has(text) ? text : [...known.keys()].find((name) => name.toLowerCase() === text.toLowerCase());
  const [campaign, demand] = [find(plan.campaigns), find(plan.demands)];
  if (campaign) return { kind: "campaign", name: campaign };
  return demand ? { kind: "demand", name: demand } : undefined;
}

/** @param {Chart} chart */
function zoomButtons(chart) {
  const { view } = chart;
  const zoom = (/** @type {number} */ factor) => {
    const picked = chart.plan.campaigns.get(chart.selected)?.start_hour;
    view.zoom(factor, picked !== undefined && picked >= view.from && picked <= view.to ? picked : undefined);
    chart.repaint();
  };
  const spans = SPANS.filter(([, hours]) => hours < view.horizon || hours === Infinity);
  return el(
    "div",
    "segments",
    button("−", () => zoom(2), { "aria-label": "Zoom out" }),
    spans.map(([name, hours]) => button(name, () => zoom(Math.min(hours, view.horizon) / view.span))),
    button("+", () => zoom(0.5), { "aria-label": "Zoom in" }),
  );
}

/** @param {Chart} chart @param {(selected: Selected) => void} choose @param {string} chainTitle */
export function toolbar(chart, choose, chainTitle = "Selected chain") {
  const search = el("input", {
    type: "search",
    "aria-label": "Search",
    placeholder: `Campaign, ${chart.plan.demands.size ? "demand" : "facility"}, product…`,
  });
  const plant = select([["", "All plants"], ...chart.plan.data.plants.map((row) => row.plant)], {
    "aria-label": "Plant",
  });
  const only = select(
    [
      ["", "All campaigns"],
      ["conflicts", "In conflict"],
      ["fixed", "Fixed"],
      ["chain", chainTitle],
    ],
    { "aria-label": "Show" },
  );
  const refilter = () => {
    Object.assign(chart.filter, {
      plant: plant.value,
      text: search.value.trim().toLowerCase(),
      only: tests(chart)[only.value] ?? null,
    });
    chart.refilter();
    chart.revealMatches();
  };
  for (const control of [search, plant, only]) control.oninput = refilter;
  search.onkeydown = (event) => {
    const found = event.key === "Enter" && named(chart, search.value.trim());
    if (!found) return;
    search.value = "";
    refilter();
    choose(found);
    chart.element.focus();
  };
  return el("div", "toolbar", search, plant, only, zoomButtons(chart));
}

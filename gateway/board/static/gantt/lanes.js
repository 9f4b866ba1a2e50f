// The chart's rows: a heading for each plant, then its facilities, or its products as virtual facilities.

import { percent } from "../core/format.js";

/** @import { Plan } from "../core/plan.js" */
/**
 * @typedef {object} Lane
 * @property {"plant" | "facility" | "virtual"} kind
 * @property {string} name
 * @property {string} plant
 * @property {Campaign[]} campaigns in order of start
 * @property {Stop[]} stops
 * @property {Span[]} [closed]
 * @property {string} [note]
 * @typedef {{plant: string, text: string, only: ((campaign: Campaign) => boolean) | null, folded: Set<string>}} Filter
 */

/** @param {Plan} plan @returns {Map<string, Map<string, Lane>>} by plant and name */
export function lanesOf(plan) {
  const ownFirst = plan.data.plants.toSorted((a, b) => Number(b.own) - Number(a.own));
  const plants = new Map(ownFirst.map(({ plant }) => [plant, new Map()]));
  for (const row of plan.data.facilities) {
    const { facility, plant, stops, utilisation } = row;
    const closed = plan.closedTime(row);
    const note = utilisation === undefined ? "" : percent(utilisation);
    plants.get(plant)?.set(facility, { kind: "facility", name: facility, plant, campaigns: [], stops, closed, note });
  }
  for (const campaign of plan.data.campaigns) {
    const { plant, product, routing } = campaign;
    const lanes = plants.get(plant);
    if (!routing && !lanes?.has(product))
      lanes?.set(product, { kind: "virtual", name: product, plant, campaigns: [], stops: [] });
    for (const name of plan.routings.get(routing ?? "")?.facilities ?? [product])
      lanes?.get(name).campaigns.push(campaign);
  }
  return plants;
}

/** The campaigns that a filter is after; null if it is after all. @param {Plan} plan @param {Filter} filter */
export function matching(plan, { text, only }) {
  if (!text && !only) return null;
  const named = (/** @type {Campaign} */ row) =>
    [row.campaign, plan.described(row.product), row.routing ?? ""].some((name) => name.toLowerCase().includes(text));
  return new Set(plan.data.campaigns.filter((row) => named(row) && (!only || only(row))));
}

/**
 * @param {Map<string, Map<string, Lane>>} plants @param {Filter} filter @param {Set<Campaign> | null} matches
 * @returns {Lane[]}
 */
export function visibleLanes(plants, filter, matches) {
  const wanted = (/** @type {Lane} */ lane) =>
    !matches ||
    (filter.text && lane.name.toLowerCase().includes(filter.text)) ||
    lane.campaigns.some((row) => matches.has(row));
  return [...plants].flatMap(([plant, all]) => {
    const lanes = filter.plant && filter.plant !== plant ? [] : [...all.values()].filter(wanted);
    if (!lanes.length) return [];
    const kind = lanes[0].kind === "virtual" ? "virtual " : "";
    const note = `${lanes.length} ${kind}${lanes.length === 1 ? "facility" : "facilities"}`;
    /** @type {Lane} */
    const heading = { kind: "plant", name: plant, plant, campaigns: [], stops: [], note };
    return filter.folded.has(plant) ? [heading] : [heading, ...lanes];
  });
}

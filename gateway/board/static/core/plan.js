// One revision of the plan, indexed by name.

import { Clock } from "./clock.js";

export class Plan {
  /** @param {PlanData} data */
  constructor(data) {
    this.data = data;
    this.clock = new Clock(data.origin, data.timezone);
    this.campaigns = new Map(data.campaigns.map((row) => [row.campaign, row]));
    this.routings = new Map(data.routings.map((row) => [row.routing, row]));
    this.demands = new Map(data.demands.map((row) => [row.demand, row]));
    this.ownPlants = data.plants.filter((row) => row.own).map((row) => row.plant);
    this.inConflict = new Set(data.conflicts.flatMap((conflict) => conflict.campaigns));
  }

  /** The routings of its plant that could run it, its own among them. @param {Campaign} campaign */
  alternatives(campaign) {
    const process = this.routings.get(campaign.routing ?? "")?.process;
    return this.data.routings.filter((row) => row.process === process && row.plant === campaign.plant);
  }

  /** Its work stands still while any of its facilities has a downtime that pauses. @param {Booking} booking */
  endOf({ routing, start_hour, batches }) {
    const row = this.routings.get(routing);
    if (!row) return start_hour;
    const learning = row.first_cycles.slice(0, batches);
    const cycles = learning.reduce((sum, hours) => sum + hours, 0) + (batches - learning.length) * row.cycle_time;
    const stops = this.data.facilities.flatMap(({ facility, stops }) =>
      row.facilities.includes(facility) ? stops : [],
    );
    let [reached, end] = [start_hour, start_hour + row.flow_time + cycles];
    for (const [from, to, , pauses] of stops.sort((a, b) => a[0] - b[0])) {
      if (!pauses || to <= reached || from >= end - 1e-6) continue;
      end += to - Math.max(from, reached);
      reached = to;
    }
    return end;
  }
}

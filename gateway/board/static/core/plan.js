// One revision of the plan, indexed by name.

import { Clock } from "./clock.js";
import { number } from "./format.js";

export class Plan {
  /** @param {PlanData} data */
  constructor(data) {
    this.data = data;
    this.clock = new Clock(data.origin, data.timezone);
    this.campaigns = new Map(data.campaigns.map((row) => [row.campaign, row]));
    this.routings = new Map(data.routings.map((row) => [row.routing, row]));
    this.demands = new Map(data.demands.map((row) => [row.demand, row]));
    this.ownPlants = data.plants.filter((row) => row.own).map((row) => row.plant);
    this.units = new Map(Object.entries(data.units));
    this.descriptions = new Map(Object.entries(data.descriptions));
    this.sites = new Map(Object.entries(data.sites ?? {}));
    /** Of campaigns, shipments and purchase orders, which never share a name. */
    this.inConflict = new Set(data.conflicts.flatMap((row) => [...row.campaigns, row.shipment, row.purchase]));
  }

  /** The routings of its plant that could run it, its own among them. @param {Campaign} campaign */
  alternatives(campaign) {
    const process = this.routings.get(campaign.routing ?? "")?.process;
    return this.data.routings.filter((row) => row.process === process && row.plant === campaign.plant);
  }

  /** With its unit. @param {number} quantity @param {string} product */
  amount(quantity, product) {
    return `${number(quantity)} ${this.units.get(product) ?? ""}`.trim();
  }

  /** With its description. @param {string} product */
  described(product) {
    return this.descriptions.has(product) ? `${product} (${this.descriptions.get(product)})` : product;
  }

  /** @param {number} quantity @param {string} product */
  quantityOf(quantity, product) {
    return `${this.amount(quantity, product)} of ${this.described(product)}`;
  }

  /** When it is off shift or on holiday. @param {Facility} facility */
  closedTime({ closed }) {
    return closed === undefined ? [] : this.data.closed[closed];
  }

  /** The working hours that a batch takes once the first cycles are over. @param {Booking} booking */
  cycleOf({ routing, batch_size }) {
    const row = this.routings.get(routing);
    return row ? row.cycle_time + row.unit_time * (batch_size ?? row.batch_size) : 0;
  }

  /** Work that can pause stands still while any of its facilities is closed. @param {Booking} booking */
  endOf(booking) {
    const { routing, start_hour, batches } = booking;
    const row = this.routings.get(routing);
    if (!row) return start_hour;
    const learning = row.first_cycles.slice(0, batches).reduce((sum, hours) => sum + hours - row.cycle_time, 0);
    const closed = this.data.facilities.flatMap((facility) =>
      row.can_pause && row.facilities.includes(facility.facility)
        ? [...facility.stops.filter(([, , , pauses]) => pauses), ...this.closedTime(facility)]
        : [],
    );
    let [reached, end] = [start_hour, start_hour + row.flow_time + learning + batches * this.cycleOf(booking)];
    for (const [from, to] of closed.sort((a, b) => a[0] - b[0])) {
      if (to <= reached || from >= end - 1e-6) continue;
      end += to - Math.max(from, reached);
      reached = to;
    }
    return end;
  }
}

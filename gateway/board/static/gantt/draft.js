// An edit in the making: its ghost on the chart, the cluster's verdict on it, and its commit.

import { Refusal } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { batchesText, clamp } from "../core/format.js";
import { effectText } from "../core/outcome.js";
import { obstacle } from "../core/tokens.js";
import { button, messageOf, toast } from "../core/widgets.js";
import { commit, preview } from "../core/writing.js";

/** @import { Chart } from "./chart.js" */

/** @param {Booking} old @param {Booking} wanted @returns {Change[]} */
function changesBetween(old, { campaign, routing, start_hour, batches, batch_size, hold: wanted }) {
  const hold = wanted === old.hold ? undefined : wanted; // left out, it follows the campaigns that draw from it
  if (routing !== old.routing) return [{ type: "reroute", campaign, routing, start_hour, batches, batch_size, hold }];
  const moved = Math.abs(start_hour - old.start_hour) > 1e-6 ? [{ type: "move", campaign, start_hour }] : [];
  const same = batches === old.batches && batch_size === old.batch_size && hold === undefined;
  return same ? moved : [...moved, { type: "resize", campaign, batches, batch_size, hold }];
}

export class Draft {
  element = el("div", { class: "verdict", role: "status", hidden: true });
  /** @type {{campaign: Campaign, old: Booking, wanted: Booking, base: number} | null} */
  edit = null;
  /** @type {number | null} */
  #nearest = null;
  #asking = false;
  #saving = false;

  /** @param {Chart} chart @param {() => void} onDrop called when an edit is given up */
  constructor(chart, onDrop) {
    this.chart = chart;
    this.onDrop = onDrop;
  }

  /** Where the campaign is meant to go so far; null if it is not the planner's to move. @param {Campaign} campaign @returns {Booking | null} */
  bookingOf({ campaign, routing, start_hour, batches, batch_size, hold = 0 }) {
    if (this.edit?.old.campaign === campaign) return this.edit.wanted;
    return routing && batches ? { campaign, routing, start_hour, batches, batch_size, hold } : null;
  }

  /** @param {Campaign} campaign @param {Partial<Booking>} wish */
  change(campaign, wish) {
    const present = this.bookingOf(campaign);
    const { chart } = this;
    if (!present || this.#saving) return;
    const begun =
      this.edit?.old.campaign === campaign.campaign
        ? this.edit
        : { campaign, old: present, base: chart.plan.data.revision };
    const rerouted =
      wish.routing && wish.routing !== present.routing ? this.#equalBatches(begun.old, wish.routing) : {};
    const wanted = { ...present, ...rerouted, ...wish };
    if (begun === this.edit && !changesBetween(present, wanted).length) return;
    this.edit = { ...begun, wanted };
    chart.ghosts = [wanted];
    chart.targets = new Set(chart.plan.alternatives(campaign).flatMap((row) => row.facilities));
    this.#show("open", "Checking…");
    this.#ask();
  }

  /** The fewest batches on another routing that make as much. @param {Booking} old @param {string} routing */
  #equalBatches(old, routing) {
    const [from, to] = [old.routing, routing].map((name) => this.chart.plan.routings.get(name));
    if (!from || !to || from === to) return { batches: old.batches, batch_size: old.batch_size };
    const quantity = old.batches * (old.batch_size ?? from.batch_size);
    const batches = Math.max(1, to.min_batches, Math.ceil(quantity / to.batch_size - 1e-9));
    const least = to.min_batch_size;
    return { batches, batch_size: least === null ? undefined : clamp(quantity / batches, least, to.batch_size) };
  }

  /** One preview at a time, and always of the latest position. */
  async #ask() {
    const { edit } = this;
    if (this.#asking || !edit) return;
    const changes = changesBetween(edit.old, edit.wanted);
    if (!changes.length) return this.#show("open", "No change.");
    this.#asking = true;
    const answer = await preview(edit.campaign.plant, changes).catch((/** @type {Error} */ error) => error);
    this.#asking = false;
    if (this.#saving) return;
    if (this.edit !== edit) this.#ask();
    else if (answer instanceof Error) this.#refuse(answer);
    else this.#approve(answer.ripple, obstacle(edit.campaign.plant));
  }

  /** @param {Ripple} ripple @param {string} blocked */
  #approve(ripple, blocked) {
    this.#show(
      "fits",
      `Fits. ${effectText(ripple)} ${blocked}`,
      button("Apply", () => this.apply(), "primary"),
    );
    this.chart.hit = new Set(ripple.campaigns.map((hit) => hit.campaign));
  }

  /** @param {unknown} error */
  #refuse(error) {
    const { clock } = this.chart.plan;
    const body = error instanceof Refusal ? error.body : {};
    const nearest = body.nearest_start ?? null;
    const reason = body.violations ? `Does not fit. ${body.violations[0].message}` : `Not saved. ${messageOf(error)}`;
    this.#show(
      "refused",
      reason,
      nearest !== null && button(`Take the nearest slot: ${clock.text(nearest)}`, () => this.takeNearest(), "primary"),
    );
    this.#nearest = nearest;
  }

  /** @param {Chart["verdict"]} verdict @param {string} text @param {HTMLElement | false} action */
  #show(verdict, text, action = false) {
    if (!this.edit) return;
    const { campaign, routing, start_hour, batches, batch_size } = this.edit.wanted;
    const title = `${campaign} → ${this.chart.plan.clock.text(start_hour)} · ${batchesText(batches, batch_size)} on ${routing}`;
    fill(
      this.element,
      el("div", "", el("b", "", title), el("p", "", text)),
      action,
      button("Discard", () => this.discard()),
    );
    Object.assign(this.element, { hidden: false, className: `verdict ${verdict}` });
    Object.assign(this.chart, { verdict, hit: new Set() }).repaint();
    this.#nearest = null;
  }

  async takeNearest() {
    if (!this.edit || this.#nearest === null) return;
    this.edit = { ...this.edit, wanted: { ...this.edit.wanted, start_hour: this.#nearest } };
    this.chart.ghosts = [this.edit.wanted];
    await this.apply();
  }

  async apply() {
    const { edit } = this;
    if (!edit || this.#saving) return;
    const changes = changesBetween(edit.old, edit.wanted);
    if (!changes.length) return this.discard();
    this.#saving = true;
    this.#show("open", "Saving…");
    try {
      const { ripple } = await commit(edit.campaign.plant, changes, "", edit.base);
      toast(`${edit.old.campaign} changed. ${effectText(ripple)}`);
      this.discard();
    } catch (error) {
      this.#refuse(error);
    }
    this.#saving = false;
    this.chart.element.focus();
  }

  discard() {
    if (!this.edit) return;
    this.edit = null;
    this.element.hidden = true;
    Object.assign(this.chart, { ghosts: [], hit: new Set(), verdict: "open" }).repaint();
    this.onDrop();
  }
}

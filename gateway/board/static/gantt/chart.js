// The Gantt chart's state: its rows, what is in view, and what is selected or being moved.

import { el } from "../core/dom.js";
import { lanesOf, matching, visibleLanes } from "./lanes.js";
import { colourOf } from "./marks.js";
import { paint } from "./paint.js";
import { AXIS, LABELS, ROW, Viewport } from "./viewport.js";

/** @import { Plan } from "../core/plan.js" */
/** @import { Filter, Lane } from "./lanes.js" */

export class Chart {
  view = new Viewport();
  canvas = el("canvas");
  cursor = el("div", { class: "cursor", hidden: true });
  #spacer = el("div");
  element = el(
    "div",
    { class: "gantt", tabindex: 0, role: "application", "aria-label": "Gantt chart" },
    el("div", "sheet", this.canvas, this.cursor),
    this.#spacer,
  );
  /** @type {Filter} */
  filter = { plant: "", text: "", only: null, folded: new Set() };
  /** @type {Lane[]} */
  lanes = [];
  /** @type {Map<string, string>} by product */
  colours = new Map();
  selected = "";
  /** The name of the row on which it was picked. */
  selectedOn = "";
  /** @type {Set<string> | null} */
  chain = null;
  /** @type {number | null} of the selected demand */
  due = null;
  /** @type {Booking[]} where a draft or a proposal would put campaigns */
  ghosts = [];
  /** @type {"open" | "fits" | "refused"} */
  verdict = "open";
  /** @type {Set<string>} the campaigns that the draft would starve */
  hit = new Set();
  /** @type {Set<string>} the facilities that the draft may go to */
  targets = new Set();
  /** @type {ReturnType<typeof lanesOf>} */
  #plants = new Map();
  /** @type {Set<Campaign> | null} */
  #matches = null;
  #frame = 0;

  /** @param {Plan} plan @param {AbortSignal} signal */
  constructor(plan, signal) {
    this.plan = plan;
    this.setPlan(plan);
    this.view.open(plan.data.campaigns);
    this.element.onscroll = () => this.repaint();
    const observer = new ResizeObserver(() => this.#paint());
    observer.observe(this.element);
    signal.addEventListener("abort", () => observer.disconnect());
  }

  /** @param {Plan} plan */
  setPlan(plan) {
    this.plan = plan;
    this.#plants = lanesOf(plan);
    this.colours = new Map(plan.data.products.map((product, place) => [product, colourOf(place)]));
    this.view.horizon = plan.data.horizon;
    this.view.show(this.view.from);
    this.refilter();
  }

  refilter() {
    this.#matches = matching(this.plan, this.filter);
    this.lanes = visibleLanes(this.#plants, this.filter, this.#matches);
    this.#spacer.style.height = `calc(${AXIS + this.lanes.length * ROW}px - 100%)`;
    this.repaint();
  }

  repaint() {
    this.#frame ||= requestAnimationFrame(() => this.#paint());
  }

  #paint() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    const { view, element } = this;
    if (!element.clientHeight) return;
    Object.assign(view, {
      width: element.clientWidth,
      height: element.clientHeight,
      top: Math.round(element.scrollTop),
    });
    paint(this);
    this.#placeCursor();
    element.dataset.from = `${view.from}`;
    element.dataset.pixelsPerHour = `${view.pixelsPerHour}`;
  }

  #placeCursor() {
    const { view } = this;
    const campaign = this.plan.campaigns.get(this.selected);
    const row = campaign ? this.rowOf(campaign) : -1;
    this.cursor.hidden =
      !campaign || row < 0 || view.y(row) < AXIS || campaign.end_hour < view.from || campaign.start_hour > view.to;
    if (!campaign) return;
    const left = Math.max(LABELS, view.x(campaign.start_hour));
    const width = Math.min(view.width, view.x(campaign.end_hour)) - left;
    Object.assign(this.cursor.style, { left: `${left}px`, top: `${view.y(row) + 4}px`, width: `${width}px` });
  }

  /** @param {Campaign} campaign */
  rowOf(campaign) {
    const picked = this.lanes.findIndex((lane) => lane.name === this.selectedOn && lane.campaigns.includes(campaign));
    return picked >= 0
      ? picked
      : this.lanes.findIndex((lane) => lane.plant === campaign.plant && lane.campaigns.includes(campaign));
  }

  /** @param {Campaign} campaign @param {Lane} lane */
  isLit(campaign, lane) {
    if (this.hit.has(campaign.campaign)) return true;
    if (this.chain) return this.chain.has(campaign.campaign);
    const { text } = this.filter;
    return !this.#matches || this.#matches.has(campaign) || (text !== "" && lane.name.toLowerCase().includes(text));
  }

  /** @param {Lane} lane */
  isTarget(lane) {
    return lane.kind === "facility" && this.ghosts.length > 0 && this.targets.has(lane.name);
  }

  /** A product can have a frozen zone of its own. It shows under the campaign in hand. @param {Lane} lane */
  frozenOn(lane) {
    const inHand = this.ghosts[0] ?? this.plan.campaigns.get(this.selected);
    const routing = this.plan.routings.get(inHand?.routing ?? "");
    return routing?.facilities.includes(lane.name) ? routing.frozen : 0;
  }

  /** @param {number} x @param {number} y @returns {{lane?: Lane, campaign?: Campaign}} */
  at(x, y) {
    const { view } = this;
    const lane = y > AXIS ? this.lanes[view.row(y)] : undefined;
    const within = (/** @type {number} */ slack) =>
      lane?.campaigns.findLast(
        (row) => x >= view.x(row.start_hour) - slack && x <= view.x(row.end_hour + (row.hold ?? 0)) + slack,
      );
    return { lane, campaign: x < LABELS ? undefined : (within(0) ?? within(4)) };
  }

  /** @param {number} start @param {number} end */
  revealHours(start, end) {
    const { view } = this;
    view.width = this.element.clientWidth || view.width;
    if (start < view.from || Math.min(end, start + view.span / 2) > view.to) view.show(start - view.span / 3);
    this.repaint();
  }

  /** @param {number} row */
  revealRow(row) {
    const { element } = this;
    const room = element.clientHeight - AXIS;
    if (row >= 0 && (row * ROW < element.scrollTop || (row + 1) * ROW > element.scrollTop + room))
      element.scrollTop = row * ROW - room / 3;
  }

  /** @param {Campaign} campaign */
  reveal(campaign) {
    if (this.filter.folded.delete(campaign.plant)) this.refilter();
    this.revealRow(this.rowOf(campaign));
    this.revealHours(campaign.start_hour, campaign.end_hour);
  }

  /** Brings a match into view if none is. */
  revealMatches() {
    const found = [...(this.#matches ?? [])];
    const { from, to } = this.view;
    this.element.scrollTop = 0;
    if (found.length && !found.some((row) => row.end_hour > from && row.start_hour < to))
      this.revealHours(found[0].start_hour, found[0].end_hour);
  }
}

// Panning, zooming, picking and dragging with a mouse or a finger.

import { el, fill } from "../core/dom.js";
import { batchesText, clamp, duration } from "../core/format.js";
import { AXIS, LABELS } from "./viewport.js";

/** @import { Chart } from "./chart.js" */
/** @import { Draft } from "./draft.js" */
/** @import { Lane } from "./lanes.js" */
/** @typedef {{x: number, y: number, hour: number, lane?: Lane, campaign?: Campaign, booking: Booking | null, resizes: boolean, moved: boolean}} Press */

const CLICK_PIXELS = 4;
const HANDLE_PIXELS = 6;
const EDGE_PIXELS = 24;

/** Snaps to the wall clock, as finely as the zoom allows. Far out, a drag keeps the time of day. @param {Chart} chart @param {number} start @param {number} shift */
function snapped({ view, plan: { clock } }, start, shift) {
  const scale = view.pixelsPerHour;
  if (Math.abs(shift) * scale < CLICK_PIXELS) return start;
  if (scale < 0.5) return clock.addDays(start, Math.round(shift / 24));
  const step = scale >= 24 ? 0.25 : 1;
  const wall = clock.wall(start + shift);
  return Math.round((start + shift + Math.round(wall / step) * step - wall) * 3600) / 3600;
}

export class Pointer {
  tip = el("div", { class: "tip", hidden: true });
  /** @type {Press | null} */
  #press = null;

  /** @param {Chart} chart @param {Draft | null} draft null in a chart that is only read @param {(campaign?: Campaign, lane?: Lane) => void} pick */
  constructor(chart, draft, pick) {
    this.chart = chart;
    this.draft = draft;
    this.pick = pick;
    const { canvas } = chart;
    canvas.onpointerdown = (event) => event.button === 0 && this.#down(event);
    canvas.onpointermove = (event) => (this.#press ? this.#drag(event, this.#press) : this.#hover(event));
    canvas.onpointerup = () => this.#up();
    canvas.onpointercancel = () => this.#cancel();
    canvas.onpointerleave = () => this.#hideTip();
    canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    chart.element.addEventListener("keydown", (event) => event.key === "Escape" && this.#press && this.#cancel());
  }

  #hideTip() {
    this.tip.hidden = true;
  }

  #cancel() {
    this.#press = null;
    this.draft?.discard();
  }

  /** @param {PointerEvent} event @returns {Press} */
  #under({ offsetX: x, offsetY: y }) {
    const { view } = this.chart;
    const { lane, campaign } = this.chart.at(x, y);
    const booking = (campaign && !campaign.fixed && this.draft?.bookingOf(campaign)) || null;
    const [left, right] = campaign ? [view.x(campaign.start_hour), view.x(campaign.end_hour)] : [0, 0];
    return {
      x,
      y,
      hour: view.hour(x),
      lane,
      campaign,
      booking,
      resizes: right - left > 14 && Math.abs(right - x) < HANDLE_PIXELS,
      moved: false,
    };
  }

  /** @param {PointerEvent} event */
  #down(event) {
    if (this.chart.at(event.offsetX, event.offsetY).campaign) this.draft?.discard();
    this.#press = this.#under(event);
    this.#hideTip();
    this.chart.canvas.setPointerCapture(event.pointerId);
  }

  /** @param {PointerEvent} event @param {Press} press */
  #drag({ offsetX: x, offsetY: y }, press) {
    const { chart } = this;
    const { campaign, booking } = press;
    press.moved ||= Math.hypot(x - press.x, y - press.y) >= CLICK_PIXELS;
    if (!press.moved) return;
    if (campaign && booking) {
      this.#followEdges(x, y);
      this.draft?.change(campaign, this.#wish(campaign, booking, press, x, y));
    } else {
      chart.view.show(chart.view.from + (press.x - x) / chart.view.pixelsPerHour);
      chart.element.scrollTop += press.y - y;
      Object.assign(press, { x, y });
    }
    chart.repaint();
  }

  /** @param {number} x @param {number} y */
  #followEdges(x, y) {
    const { view, element } = this.chart;
    const beyond = (/** @type {number} */ at, /** @type {number} */ low, /** @type {number} */ high) =>
      clamp(at - clamp(at, low, high), -EDGE_PIXELS, EDGE_PIXELS);
    view.show(view.from + beyond(x, LABELS, view.width - EDGE_PIXELS) / view.pixelsPerHour);
    element.scrollTop += beyond(y, AXIS, view.height - EDGE_PIXELS);
  }

  /** @param {Campaign} campaign @param {Booking} booking @param {Press} press @param {number} x @param {number} y @returns {Partial<Booking>} */
  #wish(campaign, booking, press, x, y) {
    const { chart } = this;
    const shift = chart.view.hour(x) - press.hour;
    const own = chart.plan.routings.get(booking.routing);
    if (press.resizes && own)
      return { batches: Math.max(1, booking.batches + Math.round(shift / chart.plan.cycleOf(booking))) };
    const facility = chart.at(x, y).lane?.name ?? "";
    const target = [own, ...chart.plan.alternatives(campaign)].find((row) => row?.facilities.includes(facility));
    return { start_hour: snapped(chart, booking.start_hour, shift), ...(target && { routing: target.routing }) };
  }

  #up() {
    const press = this.#press;
    const { chart } = this;
    this.#press = null;
    if (!press) return;
    if (press.moved) {
      if (press.booking) this.draft?.apply();
    } else if (press.lane?.kind === "plant") {
      if (!chart.filter.folded.delete(press.lane.plant)) chart.filter.folded.add(press.lane.plant);
      chart.refilter();
    } else this.pick(press.campaign, press.lane);
  }

  /** @param {PointerEvent} event */
  #hover(event) {
    const { campaign, booking, resizes, lane } = this.#under(event);
    const { plan } = this.chart;
    const { clock } = plan;
    const picks = campaign || lane?.kind === "plant";
    this.chart.canvas.style.cursor = booking ? (resizes ? "ew-resize" : "grab") : picks ? "pointer" : "";
    this.tip.hidden = !campaign;
    if (!campaign) return;
    const size = campaign.batches ? ` in ${batchesText(campaign.batches, campaign.batch_size)}` : "";
    const { start_hour: start, end_hour: end, pauses = [] } = campaign;
    const still = pauses.reduce((sum, [from, to]) => sum + clamp(to, start, end) - clamp(from, start, end), 0);
    fill(
      this.tip,
      el("b", "", `${campaign.campaign}${campaign.fixed ? " (fixed)" : ""}`),
      el("div", "", `${plan.quantityOf(campaign.quantity, campaign.product)}${size}`),
      el("div", "", `${clock.text(start)} – ${clock.text(end)}`),
      campaign.routing &&
        el("div", "", `on ${campaign.routing}${still > 0 ? `, standing still for ${duration(still)}` : ""}`),
      campaign.hold ? el("div", "", `then held in its vessel for ${duration(campaign.hold)}`) : null,
    );
    this.tip.style.left = `${Math.min(event.clientX + 12, innerWidth - 380)}px`;
    this.tip.style.top = `${Math.min(event.clientY + 18, innerHeight - 100)}px`;
  }

  /** @param {WheelEvent} event */
  #wheel(event) {
    const { view } = this.chart;
    const across = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    this.#hideTip();
    if (event.ctrlKey || event.metaKey) view.zoom(1.003 ** event.deltaY, view.hour(event.offsetX));
    else if (event.shiftKey || Math.abs(across) > Math.abs(event.deltaY))
      view.show(view.from + across / view.pixelsPerHour);
    else return;
    event.preventDefault();
    this.chart.repaint();
  }
}

// A chart with its toolbar, panel and controls, put together. The schedule edits one; the history only reads.

import { get } from "../core/api.js";
import { el, fill } from "../core/dom.js";
import { button, definitionList, messageOf, notice } from "../core/widgets.js";
import { Chart } from "./chart.js";
import { campaignDetails, chainDetails, demandDetails } from "./details.js";
import { Draft } from "./draft.js";
import { KEY_HELP, listenToKeys } from "./keys.js";
import { legend } from "./legend.js";
import { Pointer } from "./pointer.js";
import { toolbar } from "./toolbar.js";

/** @import { Plan } from "../core/plan.js" */
/** @import { Lane } from "./lanes.js" */

export class Board {
  panel = el("aside", { class: "panel", "aria-label": "Details", hidden: true });
  /** @type {Selected | null} */
  selected = null;
  /** @type {(selected: Selected | null) => void} */
  onSelect = () => undefined;
  #summary = el("div", "stack");
  #chain = el("div", "stack");
  #latestRequest = 0;

  /** @param {Plan} plan @param {AbortSignal} signal @param {boolean} live */
  constructor(plan, signal, live) {
    this.chart = new Chart(plan, signal);
    this.draft = live ? new Draft(this.chart, () => this.#showSummary()) : null;
    const pick = (/** @type {Campaign | undefined} */ campaign, /** @type {Lane | undefined} */ lane) => {
      this.chart.selectedOn = lane?.name ?? "";
      this.select(campaign ? { kind: "campaign", name: campaign.campaign } : null);
    };
    const { tip } = new Pointer(this.chart, this.draft, pick);
    listenToKeys(this.chart, this.draft, pick);
    this.toolbar = toolbar(this.chart, (selected) => this.choose(selected));
    const keys = live && el("details", "keys", el("summary", "", "Keys"), definitionList(KEY_HELP));
    this.verdicts = el("div", "verdicts", this.draft?.element);
    const area = el("div", "chart-area", this.chart.element, this.verdicts, el("footer", "", legend(), keys));
    this.element = el("div", "board", this.toolbar, area, this.panel, tip);
  }

  /** @param {Plan} plan */
  setPlan(plan) {
    this.chart.setPlan(plan);
    if (this.selected) this.#show(this.selected, false);
  }

  /** Selects something and brings it into view. @param {Selected} selected */
  choose(selected) {
    this.select(selected, true);
  }

  /** @param {Selected | null} selected */
  select(selected, reveal = false) {
    this.draft?.discard();
    this.selected = selected;
    this.#latestRequest++;
    this.panel.hidden = !selected;
    Object.assign(this.chart, {
      selected: selected?.kind === "campaign" ? selected.name : "",
      chain: null,
      due: null,
    }).repaint();
    this.onSelect(selected);
    if (!selected) return this.chart.refilter();
    const close = button("×", () => this.select(null), { class: "close", "aria-label": "Close the details" });
    const title = el("h2", { "aria-live": "polite" }, el("small", "", selected.kind), " ", selected.name);
    fill(this.#chain);
    fill(this.panel, el("header", "", title, close), this.#summary, this.#chain);
    this.#show(selected, reveal);
  }

  #showSummary() {
    if (!this.selected) return;
    const { plan } = this.chart;
    const { kind, name } = this.selected;
    const campaign = kind === "campaign" && plan.campaigns.get(name);
    const demand = kind === "demand" && plan.demands.get(name);
    if (campaign) fill(this.#summary, campaignDetails(plan, campaign, this.draft));
    else fill(this.#summary, demand ? demandDetails(plan, demand) : el("p", "soft", `This plan has no such ${kind}.`));
    this.chart.due = demand ? demand.due : null;
    return campaign || demand;
  }

  /** @param {Selected} selected @param {boolean} reveal */
  async #show({ kind, name }, reveal) {
    const { chart } = this;
    const request = ++this.#latestRequest;
    const found = this.#showSummary();
    if (!found) {
      chart.chain = null;
      return fill(this.#chain);
    }
    if (reveal && "campaign" in found) chart.reveal(found);
    /** @type {Chain | Error} */
    const chain = await get("/board/chain", {
      [kind]: name,
      at: this.draft ? undefined : chart.plan.data.revision,
    }).catch((error) => error);
    if (request !== this.#latestRequest) return;
    if (chain instanceof Error) return fill(this.#chain, notice("bad", messageOf(chain)));
    chart.chain = new Set(chain.campaigns);
    chart.refilter();
    fill(
      this.#chain,
      chainDetails(chart.plan, chain, (other) => this.choose(other)),
    );
    if (reveal && "due" in found) {
      const last = chart.plan.campaigns.get(chain.sources.at(-1)?.name ?? "");
      if (last) chart.reveal(last);
      else chart.revealHours(found.due, found.due);
    }
  }
}

// The report's script: the board's Gantt chart, read only, and the stock by day.

import { el, fill } from "../../board/static/core/dom.js";
import { Plan } from "../../board/static/core/plan.js";
import { Chart } from "../../board/static/gantt/chart.js";
import { listenToKeys } from "../../board/static/gantt/keys.js";
import { legend } from "../../board/static/gantt/legend.js";
import { Pointer } from "../../board/static/gantt/pointer.js";
import { toolbar } from "../../board/static/gantt/toolbar.js";
import { AXIS, ROW } from "../../board/static/gantt/viewport.js";
import { showStock } from "./stock.js";

/** @import { Lane } from "../../board/static/gantt/lanes.js" */

const MAX_ROWS = 20;

/** @param {Plan} plan @param {Element} root */
function showGantt(plan, root) {
  const chart = new Chart(plan, new AbortController().signal);
  /** Lights every campaign of the same product. @param {Campaign} [campaign] @param {Lane} [lane] */
  const pick = (campaign, lane) => {
    const alike = plan.data.campaigns.filter((row) => row.product === campaign?.product);
    chart.selected = campaign?.campaign ?? "";
    chart.selectedOn = lane?.name ?? "";
    chart.chain = campaign ? new Set(alike.map((row) => row.campaign)) : null;
    chart.refilter();
  };
  const choose = (/** @type {Selected} */ { name }) => {
    const campaign = plan.campaigns.get(name);
    pick(campaign);
    if (campaign) chart.reveal(campaign);
  };
  listenToKeys(chart, null, pick);
  chart.element.style.height = `${AXIS + Math.min(Math.max(2, chart.lanes.length), MAX_ROWS) * ROW}px`;
  const area = el("div", "chart-area", chart.element, el("footer", "", legend()));
  fill(root, toolbar(chart, choose, "Selected product"), area, new Pointer(chart, null, pick).tip);
}

const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const data = JSON.parse(byId("data").textContent ?? "");
const plan = new Plan(data.plan);
showGantt(plan, byId("gantt"));
showStock(plan, data, byId("stock"));

// What to ship.

import { get } from "../core/api.js";
import { el } from "../core/dom.js";
import { number } from "../core/format.js";
import { productName } from "../core/names.js";
import { store } from "../core/store.js";
import { showSupplies } from "./supplies.js";

/** @param {Shipment} row @returns {import("./supplies.js").Entry} */
function entry(row) {
  const { plan } = store;
  const { product, quantity, received } = row;
  return {
    ...row,
    name: row.shipment,
    hour: row.departure_hour,
    arrival: row.arrival_hour,
    words: [row.lane, row.from, row.to],
    cells: () => [
      plan.clock.text(row.departure_hour),
      plan.clock.text(row.arrival_hour),
      `${row.from} → ${row.to}`,
      productName(product),
      [plan.amount(quantity, product), received < quantity && el("span", "alarm", ` (${number(received)} arrive)`)],
      number(row.trips),
    ],
  };
}

/** @type {import("./supplies.js").Kind} */
const SHIPMENTS = {
  title: "Shipments",
  purpose: "What to ship. The plant that sends one can change it.",
  noun: "shipment",
  time: "Leaves",
  source: "Lane",
  columns: ["Shipment", "Leaves", "Arrives", "From → to", "Product", "#Quantity", "#Trips"],
  read: async () => (await get("/shipments")).shipments.map(entry),
  sources: ({ lanes }) =>
    lanes.map(({ lane, product, from, to, plants }) => ({
      label: `${product}: ${from} → ${to} (${lane})`,
      plants,
      change: (departure, quantity) => ({ type: "add_shipment", lane, departure, quantity }),
    })),
};

/** @type {LoadingView} */
export const show = (root, signal) => showSupplies(SHIPMENTS, root, signal);

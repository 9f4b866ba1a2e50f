// What to order by when from whom.

import { get } from "../core/api.js";
import { el } from "../core/dom.js";
import { productName } from "../core/names.js";
import { store } from "../core/store.js";
import { showSupplies } from "./supplies.js";

/** @param {PurchaseOrder} row @returns {import("./supplies.js").Entry} */
function entry(row) {
  const { plan } = store;
  return {
    ...row,
    name: row.purchase,
    hour: row.arrival_hour,
    arrival: row.arrival_hour,
    received: row.quantity,
    words: [row.supplier, row.site],
    cells: () => [
      row.order_by_hour === null ? el("span", "soft", "placed") : plan.clock.text(row.order_by_hour),
      row.supplier,
      productName(row.product),
      `${plan.clock.text(row.arrival_hour)}${row.site && ` at ${row.site}`}`,
      plan.amount(row.quantity, row.product),
    ],
  };
}

/** @type {import("./supplies.js").Kind} */
const PURCHASES = {
  title: "Purchases",
  purpose: "What to order by when from whom. Fix an order once you have placed it.",
  noun: "purchase order",
  time: "Arrives",
  source: "Supplier",
  columns: ["Order", "Order by", "Supplier", "Product", "Arrives", "#Quantity"],
  read: async () => (await get("/purchase-orders")).purchase_orders.map(entry),
  sources: ({ offers }) =>
    offers.map(({ supplier, product, site, plants }) => ({
      label: `${product} from ${supplier}${site && ` to ${site}`}`,
      plants,
      change: (arrival, quantity) => ({ type: "add_purchase", supplier, product, site, arrival, quantity }),
    })),
};

/** @type {LoadingView} */
export const show = (root, signal) => showSupplies(PURCHASES, root, signal);

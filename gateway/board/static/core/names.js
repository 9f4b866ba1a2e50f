// Names on the page: with what describes them, and as links to where they are shown.

import { el } from "./dom.js";
import { address } from "./route.js";
import { store } from "./store.js";
import { field, offer, select } from "./widgets.js";

/** @param {string | undefined} text */
const aside = (text) => text && el("span", "soft", ` ${text}`);

/** @param {string} product */
export const productName = (product) => el("span", "", product, aside(store.plan.descriptions.get(product)));

/** A demand's comes with its customer. @param {"campaign" | "demand"} kind @param {string} name */
export function chartLink(kind, name) {
  const link = el("a", { href: address("schedule", { [kind]: name }) }, name);
  const customer = kind === "demand" && store.plan.demands.get(name)?.customer;
  return customer && !name.includes(customer) ? el("span", "", link, aside(customer)) : link;
}

/** @param {"shipment" | "purchase"} kind @param {string} name */
export const supplyLink = (kind, name) => el("a", { href: address(`${kind}s`, { find: name }) }, name);

/** For a select. @param {string[]} products @returns {[string, string][]} */
export const productChoices = (products) => products.map((product) => [product, store.plan.described(product)]);

/** The fields for an order's product, and for its site if the product has sites. @param {string[]} products */
export function productAndSite(products) {
  const [product, site] = [select(productChoices(products)), select([])];
  const siteField = field("Site", site);
  const showSites = () => {
    const { sites, data } = store.plan;
    offer(site, sites.get(product.value) ?? [], data.demands.find((row) => row.product === product.value)?.site);
    siteField.hidden = !site.length;
  };
  product.oninput = showSites;
  showSites();
  return { product, site, fields: [field("Product", product), siteField] };
}

// A grid of inputs that knows which of them differ from what was loaded.

import { el } from "./dom.js";
import { table } from "./widgets.js";

/** @param {HTMLInputElement} input */
export const isEdited = (input) =>
  input.type === "checkbox" ? input.checked !== input.defaultChecked : input.value !== input.defaultValue;

/** @param {string} name @param {unknown} value @param {string} placeholder */
export const numberCell = (name, value, placeholder = "0") =>
  el("input", {
    type: "number",
    min: 0,
    step: "any",
    "aria-label": name,
    placeholder,
    value: typeof value === "number" ? value : undefined,
  });

/** @param {string} name @param {boolean} checked */
export const checkCell = (name, checked) => el("input", { type: "checkbox", "aria-label": name, checked });

/** @param {string[]} titles @param {import("./dom.js").Child[][]} rows */
export function matrix(titles, rows) {
  const grid = table([], rows);
  const element = el("div", "matrix", grid);
  grid.tHead?.rows[0].append(...titles.map((title) => el("th", "", title)));
  element.addEventListener(
    "input",
    ({ target }) => target instanceof HTMLInputElement && target.classList.toggle("edited", isEdited(target)),
  );
  return element;
}

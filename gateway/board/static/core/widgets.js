// The parts that the views are made of.

import { el, fill } from "./dom.js";

/** @import { Attributes, Child } from "./dom.js" */

export const toasts = el("div", { class: "toasts", "aria-live": "polite" });

/** @param {string} text @param {"good" | "bad"} tone */
export function toast(text, tone = "good") {
  const note = el("div", { class: `toast ${tone}`, role: tone === "bad" ? "alert" : undefined }, text);
  note.onclick = () => note.remove();
  fill(toasts, note);
  setTimeout(() => note.remove(), tone === "bad" ? 12000 : 4000);
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/** Runs an action, and shows its failure. @param {() => unknown} action */
export async function attempt(action) {
  try {
    await action();
  } catch (error) {
    toast(messageOf(error), "bad");
  }
}

/** Takes no second click while its action runs. @param {Child} label @param {() => unknown} action @param {Attributes | string} attributes */
export function button(label, action, attributes = {}) {
  const element = el("button", attributes, label);
  element.type = "button";
  element.onclick = async () => {
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    await attempt(action);
    element.ariaBusy = null;
  };
  return element;
}

/** @typedef {string | [value: string, label: string]} Choice */

/** @param {HTMLSelectElement} element @param {Choice[]} choices @param {string} [chosen] */
export function offer(element, choices, chosen = element.value) {
  const pairs = choices.map((choice) => (typeof choice === "string" ? [choice, choice] : choice));
  fill(
    element,
    pairs.map(([value, label]) => new Option(label, value, false, value === chosen)),
  );
  return element;
}

/** @param {Choice[]} choices @param {Attributes} attributes @param {string} [chosen] */
export const select = (choices, attributes = {}, chosen = undefined) =>
  offer(el("select", attributes), choices, chosen);

/** @param {string} label @param {HTMLElement} control */
export function field(label, control) {
  control.ariaLabel = label;
  return el("label", "field", el("span", "", label), control);
}

/** @param {Child} title @param {...Child} children */
export const card = (title, ...children) => el("section", "card", el("h2", "", title), ...children);

/** @param {string} text */
export const empty = (text) => el("p", "empty", text);

/** @param {string} title @param {string} purpose @param {...Child} actions */
export function heading(title, purpose, ...actions) {
  return el(
    "header",
    "heading",
    el("div", "", el("h1", "", title), el("p", "", purpose)),
    el("div", "row", ...actions),
  );
}

/** A title that starts with # heads a column of figures. @param {string[]} titles @param {Child[][]} rows */
export function table(titles, rows) {
  const style = titles.map((title) => (title.startsWith("#") ? "figure" : ""));
  return el(
    "table",
    "",
    el(
      "thead",
      "",
      el(
        "tr",
        "",
        titles.map((title, at) => el("th", style[at], title.replace("#", ""))),
      ),
    ),
    el(
      "tbody",
      "",
      rows.map((row) =>
        el(
          "tr",
          "",
          row.map((cell, at) => el("td", style[at], cell)),
        ),
      ),
    ),
  );
}

/** Leaves out the names that have no value. @param {[string, Child][]} pairs */
export const definitionList = (pairs) =>
  el(
    "dl",
    "facts",
    pairs.flatMap(([name, value]) => (value ? [el("dt", "", name), el("dd", "", value)] : [])),
  );

/** @param {number} share */
export function bar(share) {
  const filled = el("span");
  filled.style.width = `${Math.max(0, Math.min(1, share)) * 100}%`;
  return el("span", "bar", filled);
}

/** @param {string} label @param {string} value @param {string} note @param {string} tone */
export const tile = (label, value, note = "", tone = "") =>
  el("div", `tile ${tone}`, el("span", "", label), el("strong", "", value), el("small", "", note));

/** @param {"good" | "bad" | "warn" | "info"} tone @param {...Child} children */
export const notice = (tone, ...children) => el("div", `notice ${tone}`, ...children);

/**
 * A form whose answer, or failure, shows in `result`. What was typed stays.
 * @param {Child[]} fields @param {string} label @param {HTMLElement} result @param {() => Promise<Child>} submit
 */
export function form(fields, label, result, submit) {
  const send = el("button", "primary", label);
  const element = el("form", "form", ...fields, el("div", "actions", send));
  element.oninput = () => fill(result); // an answer holds only for what was asked
  element.onsubmit = async (event) => {
    event.preventDefault();
    send.disabled = true;
    fill(result, await submit().catch((error) => notice("bad", messageOf(error))));
    send.disabled = false;
  };
  return element;
}

// Undo and Redo, each beside the name of what it would take back or make again.

import { el, fill } from "./core/dom.js";
import { on, store } from "./core/store.js";
import { attempt, button } from "./core/widgets.js";
import { takeBack } from "./core/writing.js";

/** @param {"undo" | "redo"} kind @param {string} verb @param {string} past */
function control(kind, verb, past) {
  const name = el("span", { class: "soft", id: `${kind}-name` });
  const run = async () => {
    const step = store.steps[kind];
    if (!step) throw new Error(`There is nothing to ${kind}.`);
    await takeBack(step, `${verb} ${step.summary}`, `${past}: ${step.summary}.`);
  };
  const trigger = button(verb, run, { "aria-describedby": name.id });
  const show = () => {
    const summary = store.steps[kind]?.summary ?? "";
    trigger.disabled = !summary;
    name.title = summary;
    fill(name, summary);
  };
  on("plan", show);
  show();
  return { parts: [trigger, name], press: () => (trigger.disabled ? attempt(run) : trigger.click()) };
}

export function undoBar() {
  const [undo, redo] = [control("undo", "Undo", "Undone"), control("redo", "Redo", "Redone")];
  addEventListener("keydown", (event) => {
    const key = event.key?.toLowerCase();
    if (!(event.ctrlKey || event.metaKey) || event.repeat || event.target instanceof HTMLInputElement) return;
    if (key !== "z" && key !== "y") return;
    event.preventDefault();
    (key === "y" || event.shiftKey ? redo : undo).press();
  });
  return el("div", { class: "undo", role: "group", "aria-label": "Your last change" }, undo.parts, redo.parts);
}

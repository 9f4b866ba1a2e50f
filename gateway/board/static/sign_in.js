// Signs in by the link that the server printed, or by a key.

import { get, Refusal, request, session } from "./core/api.js";
import { el, fill } from "./core/dom.js";
import { field, form, messageOf, notice } from "./core/widgets.js";

export const linkInAddress = () => /^#(code|key)=/.test(location.hash);

async function followLink() {
  if (!linkInAddress()) return;
  const given = new URLSearchParams(location.hash.slice(1));
  const code = given.get("code");
  history.replaceState(null, "", "/");
  session.open(code ? (await (await request("POST", "/sign-in", { code })).json()).key : given.get("key"));
}

/** @returns {Promise<Me>} */
function whoAmI() {
  return get("/me").catch((error) => {
    if (!(error instanceof Refusal && error.status === 401)) throw error;
    sessionStorage.clear();
    throw new Error("This key is not known, or has been withdrawn.");
  });
}

/** @param {string} problem @returns {Promise<Me>} */
function askForKey(problem) {
  return new Promise((resolve) => {
    const key = el("input", { type: "password", required: true, autocomplete: "current-password", pattern: "[ -~]+" });
    const result = el("div", "", problem !== "" && notice("bad", problem));
    const user = el("input", { autocomplete: "username", hidden: true }); // password managers look for one
    const asking = form([user, field("Key", key)], "Sign in", result, async () => {
      session.open(key.value.trim());
      resolve(await whoAmI());
      return null;
    });
    const hint = "Your administrator gives you a key. Their own is in connection.json, in the data folder.";
    fill(
      document.body,
      el(
        "main",
        "sign-in card",
        el("h1", "brand", el("img", { src: "/board/icon.svg", alt: "" }), "Chainplan"),
        el("p", "soft", hint),
        asking,
        result,
      ),
    );
    key.focus();
  });
}

/** @returns {Promise<Me>} */
export async function signIn() {
  const problem = await followLink().then(() => "", messageOf);
  return session.key() ? whoAmI().catch((error) => askForKey(messageOf(error))) : askForKey(problem);
}

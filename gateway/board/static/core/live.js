// Follows the log's event stream, and catches up after a lost connection.

import { Refusal, request, session } from "./api.js";
import { announce, refresh, store } from "./store.js";

const SILENCE_MS = 40000; // the server sends a heartbeat every 15 seconds
const RETRY_MS = 1000;

/** @param {boolean} connected */
function report(connected) {
  store.connected = connected;
  announce("connection");
}

/** @param {AbortController} line */
async function listen(line) {
  const { signal } = line;
  addEventListener("offline", () => line.abort(), { signal });
  const reader = (await request("GET", "/api/events/stream", undefined, { signal })).body?.getReader();
  await refresh(); // after the stream has opened, so that nothing falls between the two
  report(true);
  while (reader) {
    const watchdog = setTimeout(() => line.abort(), SILENCE_MS);
    const { done, value } = await reader.read().finally(() => clearTimeout(watchdog));
    if (done) return;
    if (new TextDecoder().decode(value).includes("data: ")) await refresh();
  }
}

export async function stayLive() {
  for (;;) {
    const line = new AbortController();
    await listen(line).catch((error) => {
      if (error instanceof Refusal && error.status === 401) session.close();
    });
    line.abort();
    report(false);
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

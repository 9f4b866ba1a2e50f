"""Times the planning board in Chromium: `python benchmarks/board.py NETWORK PLAN`."""

import argparse
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser, Page, sync_playwright

from gateway.api.server import serve
from gateway.files import read_network, read_plan
from tests.browser import LAPTOP, launch

# Each frame gets a wheel event and a scroll, so that every one is drawn anew.
_PAN = """async (frames) => {
  const chart = document.querySelector(".gantt"), canvas = chart.querySelector("canvas");
  const start = await new Promise(requestAnimationFrame);
  let now = start;
  for (let frame = 0; frame < frames; frame++) {
    const way = frame < frames / 2 ? 1 : -1;
    canvas.dispatchEvent(new WheelEvent("wheel", { deltaX: 12 * way, cancelable: true }));
    chart.scrollTop += 20 * way;
    now = await new Promise(requestAnimationFrame);
  }
  return (1000 * frames) / (now - start);
}"""
_FRAMES = 300


def opened(browser: Browser, link: str) -> tuple[Page, float]:
    """A page with an empty cache, and the seconds from the link to the drawn chart."""
    page = browser.new_page(viewport=LAPTOP)
    start = time.perf_counter()
    page.goto(link, wait_until="commit")
    page.wait_for_selector(".gantt[data-from]")
    page.evaluate("new Promise(requestAnimationFrame)")
    return page, time.perf_counter() - start


def measure(browser: Browser, link: str, runs: int) -> None:
    seconds = []
    for _ in range(runs):
        page, taken = opened(browser, link)
        seconds.append(taken)
        page.close()
    print(f"opening: median {median(seconds):.2f} s, slowest {max(seconds):.2f} s, of {runs}")
    page, _ = opened(browser, link)
    print(f"panning as it opens: {page.evaluate(_PAN, _FRAMES):.0f} frames a second")
    for zoom in ("Day", "All"):
        page.get_by_role("button", name=zoom, exact=True).click()
        print(f"panning at the zoom {zoom}: {page.evaluate(_PAN, _FRAMES):.0f} frames a second")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("plan", type=Path)
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    network = read_network(arguments.network)
    first = network, read_plan(arguments.plan, network)
    print(f"{len(network.facilities):,} facilities, {len(first[1].campaigns):,} campaigns")
    with (
        TemporaryDirectory() as data,
        serve(Path(data), first, port=0) as service,
        sync_playwright() as driver,
    ):
        measure(launch(driver), service.board_link, arguments.runs)


if __name__ == "__main__":
    main()

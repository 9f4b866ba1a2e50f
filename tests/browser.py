"""Chromium from the PATH, kept from every host but this one."""

import shutil
from concurrent.futures import ThreadPoolExecutor

from agents.workflows.publish import publish_plan

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_FLAGS += ["--no-first-run", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
LAPTOP = {"width": 1366, "height": 768}


def find_chromium():
    return next(filter(None, map(shutil.which, _NAMES)), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=find_chromium(), args=_FLAGS)


def publish(cluster, network, plan):
    """From another thread, since Playwright keeps an event loop running in this one."""
    with ThreadPoolExecutor(1) as pool:
        revision = pool.submit(publish_plan, cluster.data, network, plan).result()
    next(cluster.admin.events(after=revision - 1))
    return revision

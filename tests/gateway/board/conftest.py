import pytest
from playwright.sync_api import expect

from tests.browser import LAPTOP
from tests.gateway.board.window import Window

PATIENCE_MS = 60_000  # only keeps a broken test from hanging


@pytest.fixture
def sign_in(browser, live):
    """Opens a window as one of the cluster's users. The browser's time zone is not the network's."""
    windows = []
    expect.set_options(timeout=PATIENCE_MS)

    def open_window(user, view="schedule"):
        context = browser.new_context(viewport=LAPTOP, timezone_id="America/Los_Angeles")
        context.set_default_timeout(PATIENCE_MS)
        windows.append(window := Window(context.new_page()))
        if user:
            window.page.goto(f"{live.url}/#key={live.keys[user]}")
            window.open(view)
        return window

    yield open_window
    for window in windows:
        window.page.context.close()
    for window in windows:
        assert window.complaints == []
        assert all(url.startswith((live.url, "blob:")) for url in window.requests)
        assert not any(key in url.partition("#")[0] for key in live.keys.values() for url in window.requests)

"""A browser window on the board, driven as a planner would."""

from playwright.sync_api import expect

ROW = 28  # pixels


class Window:
    def __init__(self, page):
        self.page = page
        self.chart = page.get_by_role("application", name="Gantt chart")
        self.verdict = page.locator(".verdict:visible")
        self.panel = page.get_by_role("complementary", name="Details")
        self.main = page.get_by_role("main")
        self.complaints, self.requests = [], []
        page.on("pageerror", lambda error: self.complaints.append(error))
        page.on("console", self._note)
        page.on("request", lambda request: self.requests.append(request.url))

    def _note(self, message):
        if not message.text.startswith("Failed to load resource"):  # a refusal, which the page shows
            self.complaints.append(message.text)

    def open(self, view):
        # The view that is open may be of the same kind, and goes only some time after the click.
        self.page.locator("main.view").evaluate("main => main.dataset.left = ''")
        self.page.locator(f"nav a[href='#/{view}']").click()
        expect(self.page.locator(f"main.{view}[aria-busy=false]:not([data-left])")).to_be_visible()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def enter(self, **values):
        for label, value in values.items():
            control = self.main.get_by_label(label.replace("_", " "), exact=True)
            is_select = control.evaluate("element => element.tagName") == "SELECT"
            (control.select_option if is_select else control.fill)(str(value))

    def find(self, name):
        search = self.page.get_by_label("Search", exact=True)
        search.fill(name)
        search.press("Enter")
        expect(self.panel).to_contain_text("Its chain has")

    def keys(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def painted(self):
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def picture(self):
        self.painted()
        return self.chart.locator("canvas").evaluate("canvas => canvas.toDataURL()")

    def grab(self, campaign, zoom="Week", by_its_end=False):
        self.find(campaign)
        self.press(zoom)
        self.painted()
        box = self.page.locator(".cursor").bounding_box()
        self._grip = box["x"] + (box["width"] - 2 if by_its_end else box["width"] / 3), box["y"] + 10
        self.page.mouse.move(*self._grip)
        self.page.mouse.down()

    def pull(self, hours, rows=0):
        """To so far from where the campaign was grabbed."""
        scale = float(self.chart.get_attribute("data-pixels-per-hour"))
        self.page.mouse.move(self._grip[0] + hours * scale, self._grip[1] + rows * ROW, steps=3)

    def drop(self):
        self.page.mouse.up()

    def saved(self):
        expect(self.verdict).to_have_count(0)

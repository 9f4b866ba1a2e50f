import pytest
from playwright.sync_api import expect

from gateway.files import read_network, read_plan, write_plan
from gateway.synthetic import Size, generate
from optimizer.options import Progress, SearchResult
from tests.domain import small
from tests.folders import NETWORK, network_folder, plan_folder
from tests.gateway.files import test_supply_plans as supply

MARKUP = "</script><img src=x onerror=alert(1)>"


@pytest.fixture
def open_report(browser, tmp_path):
    page = browser.new_page(viewport={"width": 1366, "height": 900}, offline=True)
    complaints, requests = [], []
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def show(network, plan, result=None):
        write_plan(tmp_path / "out", network, plan, result)
        page.goto((tmp_path / "out/report.html").as_uri())
        return page

    yield show
    page.close()
    assert complaints == []
    assert len(requests) == 1


def painted(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def spot(page, hour, row):
    """On the chart's canvas, while it begins at hour 0."""
    painted(page)
    scale = float(page.locator(".gantt").get_attribute("data-pixels-per-hour"))
    return {"x": 164 + hour * scale, "y": 44 + (row + 0.5) * 28}


def test_the_page_shows_the_plan_and_names_stay_text(open_report, tmp_path):
    tables = {table: text.replace("Paint", MARKUP) for table, text in NETWORK.items()}
    network = read_network(network_folder(tmp_path, **tables))
    plan = read_plan(plan_folder(tmp_path), network)
    history = (Progress("searching", 0.5, 40, 900.0), Progress("searching", 2.0, 80, 130.0))
    page = open_report(network, plan, SearchResult(plan, 130, 80, 2.0, history))

    expect(page.locator(".terms .total")).to_contain_text("130")
    expect(page.locator("#convergence")).to_contain_text("Searched 80 plans")
    expect(page.locator("#product option").first).to_have_text(MARKUP)
    expect(page.locator("#balances tbody tr")).to_have_count(4)
    page.get_by_role("button", name="All").click()
    page.locator(".gantt canvas").hover(position=spot(page, hour=23, row=3))
    expect(page.locator(".tip")).to_contain_text(f"20 of {MARKUP}")
    expect(page.locator(".tip")).to_contain_text("26 Mar 2027, 21:00")
    assert page.locator("img").count() == 0
    assert "default-src 'none'" in page.locator("meta[http-equiv]").get_attribute("content")


def test_a_large_chart_is_filtered_zoomed_and_moved(open_report):
    made = generate(Size.scaled(0.1))
    page = open_report(made.network, made.witness)

    def picture():
        painted(page)
        return page.locator(".gantt canvas").evaluate("canvas => canvas.toDataURL()")

    page.get_by_role("button", name="All").click()
    pictures = [picture()]
    for act in (
        lambda: page.get_by_label("Plant", exact=True).select_option("P02"),
        page.get_by_label("Zoom in").click,
        lambda: page.locator(".gantt").press("."),
        lambda: page.locator(".gantt").press("ArrowDown"),
        lambda: page.get_by_label("Search", exact=True).fill("p02-f007"),
    ):
        act()
        pictures.append(picture())
    assert len(set(pictures)) == 6
    assert page.locator(".gantt").evaluate("chart => chart.scrollHeight <= chart.clientHeight")


def test_a_paused_campaign_is_drawn_only_where_it_works(open_report):
    stop = {"facility": "pump", "start": 20, "end": 50, "pauses": True}
    network = small.network(
        routings=[small.route("mix", "mixer|pump", routing="both")],
        facilities=[{"facility": "pump", "plant": "north"}],
        downtimes=[stop],
    )
    page = open_report(network, small.plan(("A", "both", 10, 10)))

    def colour(hour, row):
        read = """(canvas, at) => {
            const pen = new OffscreenCanvas(1, 1).getContext("2d");
            pen.drawImage(canvas, -Math.round(at.x), -at.y - 8);
            return [...pen.getImageData(0, 0, 1, 1).data];
        }"""
        return page.locator(".gantt canvas").evaluate(read, spot(page, hour, row))

    for row in (1, 2):
        assert colour(15, row) == colour(55, row) not in (colour(35, row), colour(63, row))
    page.locator(".gantt canvas").hover(position=spot(page, hour=35, row=1))
    expect(page.locator(".tip")).to_contain_text("standing still for 30 h")


def test_an_empty_plan_has_a_page(open_report, tmp_path):
    network = read_network(network_folder(tmp_path, demands="demand,product,quantity,due"))
    folder = plan_folder(tmp_path, campaigns="campaign,routing,start_hour,batches", deliveries=None)
    page = open_report(network, read_plan(folder, network))
    expect(page.locator("#cost")).to_contain_text("costs nothing")


def test_a_tank_has_its_limit_and_supplies_are_listed(open_report, tmp_path):
    network = read_network(network_folder(tmp_path, **supply.NETWORK))
    page = open_report(network, read_plan(plan_folder(tmp_path, **supply.PLAN), network))
    expect(page.locator("#limit")).to_be_hidden()
    page.locator("#product").select_option("Resin at South")
    expect(page.locator("#limit")).to_be_visible()
    expect(page.locator("#stock-chart .limit")).to_have_count(1)
    expect(page.locator("#curve")).to_have_text("Stock (kg)")
    expect(page.locator("#shipments tbody tr").first).to_contain_text("Tanker")
    expect(page.locator("#purchases tbody tr")).to_contain_text("2027-03-26 00:30")

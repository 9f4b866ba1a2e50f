import pytest
from playwright.sync_api import expect

from gateway.files import read_network, read_plan, write_plan
from gateway.synthetic import Size, generate
from optimizer.options import Progress, SearchResult
from tests.folders import NETWORK, network_folder, plan_folder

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
    page.get_by_text("Whole plan").click()
    width = page.locator("#gantt canvas").bounding_box()["width"]
    page.locator("#gantt canvas").hover(position={"x": 205 + (width - 205) * 23 / 95, "y": 28 + 3.5 * 24})
    expect(page.locator("#tip")).to_contain_text(f"{MARKUP} · B")
    expect(page.locator("#tip")).to_contain_text("26 Mar 2027, 21:00")
    assert page.locator("img").count() == 0
    assert "default-src 'none'" in page.locator("meta[http-equiv]").get_attribute("content")


def test_a_large_chart_is_filtered_zoomed_and_moved(open_report):
    made = generate(Size.scaled(0.1))
    page = open_report(made.network, made.witness)

    def picture():
        return page.locator("#gantt canvas").evaluate("canvas => canvas.toDataURL()")

    page.get_by_text("Whole plan").click()
    expect(page.locator("#shown")).to_have_text("130 of 130 facilities, 600 of 600 days")
    page.get_by_label("Plant", exact=True).select_option("P02")
    page.get_by_label("Zoom in").click()
    expect(page.locator("#shown")).to_have_text("43 of 130 facilities, 300 of 600 days")
    before = picture()
    page.locator("#gantt").press("ArrowRight")
    assert picture() != before
    page.get_by_label("Search the schedule").fill("p02-f007")
    expect(page.locator("#shown")).to_contain_text("1 of 130 facilities")


def test_an_empty_plan_has_a_page(open_report, tmp_path):
    network = read_network(network_folder(tmp_path, demands="demand,product,quantity,due"))
    folder = plan_folder(tmp_path, campaigns="campaign,routing,start_hour,batches", deliveries=None)
    page = open_report(network, read_plan(folder, network))
    expect(page.locator("#cost")).to_contain_text("costs nothing")

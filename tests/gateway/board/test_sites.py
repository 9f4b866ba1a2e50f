"""The board on a network with shifts, vessels, sites, lanes and a supplier."""

import pytest
from playwright.sync_api import expect

from domain.model.tables import Changeover
from tests.browser import publish
from tests.chain import PASTE
from tests.sited_chain import DEPOT, sited_network, sited_plan

_COLOUR_AT = """([hour, row]) => {
  const chart = document.querySelector(".gantt"), { from, pixelsPerHour } = chart.dataset;
  const x = 164 + (hour - from) * pixelsPerHour;
  const pen = new OffscreenCanvas(1, 1).getContext("2d");
  pen.drawImage(chart.querySelector("canvas"), -Math.round(x), -Math.round(row));
  return [...pen.getImageData(0, 0, 1, 1).data].join();
}"""


@pytest.fixture
def sited(live):
    publish(live, sited_network(), sited_plan())
    return live


def test_closed_time_and_holds_are_drawn_and_a_batch_size_is_changed(sited, sign_in):
    chain = sign_in("chain")

    def colours(campaign, *hours, below=10):
        chain.find(campaign)
        chain.press("Week")
        chain.painted()
        y = chain.page.locator(".cursor").bounding_box()["y"] - chain.chart.bounding_box()["y"] + below
        return [chain.page.evaluate(_COLOUR_AT, [hour, y]) for hour in hours]

    night, day = colours("F1", 69.5, 81.5)
    assert (night, day) == ("228,232,237,255", "255,255,255,255")
    assert len(set(colours("M1", 45.5, 57.5))) == 2
    expect(chain.panel).to_contain_text("1 batch of 20, 80% full")
    expect(chain.panel).to_contain_text("20 h, until Wed 3 Mar 2027, 07:00")
    expect(chain.panel.get_by_role("region", name="Takes from")).to_contain_text("R1 by S1")

    chain.find("M3")
    chain.enter(Batch_size=15)
    expect(chain.verdict).to_contain_text("1 batch of 15")
    chain.press("Apply")
    chain.saved()
    assert sited.paste.model(PASTE)["campaigns"][-1]["batch_size"] == 15

    chain.find("D1")
    for text in ("Shop <u>", "20 cans of paint (White <i>gloss</i>)", DEPOT):
        expect(chain.panel).to_contain_text(text)


def test_shipments_and_purchase_orders_are_changed_from_their_lists(sited, sign_in):
    resin = sign_in("resin", "shipments")
    expect(resin.main.get_by_role("row").filter(has_text="T1")).to_contain_text("20 cans")
    expect(resin.main.get_by_role("button", name="T1")).to_have_count(0)
    resin.press("S1")
    resin.enter(Now_arrives="2027-03-02T10:00")
    resin.press("Preview the report")
    expect(resin.main.get_by_role("row").filter(has_text="M1")).to_contain_text("4 h")
    resin.press("Report it")
    expect(resin.main.get_by_role("row").filter(has_text="Fixed")).to_contain_text("Tue 2 Mar 2027, 10:00")

    resin.open("supply")
    expect(resin.main.locator(".link.hit").first).to_be_visible()
    expect(resin.main.get_by_role("row").filter(has_text="to depot")).to_contain_text("60 cans")
    resin.main.locator(".depot").click()
    expect(resin.main.locator(".graph .plant")).to_have_count(2)
    expect(resin.main.get_by_role("row").filter(has_text="resin road")).to_have_count(0)

    resin.open("purchases")
    resin.press("P2")
    resin.enter(Quantity=22)
    resin.press("Preview")
    expect(resin.main.locator(".notice")).to_contain_text("multiple")
    resin.enter(Quantity=25)
    resin.press("Preview")
    resin.press("Save")
    expect(resin.main).to_contain_text("Saved as revision")
    resin.press("New purchase order")
    resin.enter(Arrives="2027-03-20T08:00", Quantity=5)
    resin.press("Preview")
    resin.press("Save")
    expect(resin.main).to_contain_text("Sat 20 Mar 2027, 02:00")
    assert [row["quantity"] for row in sited.resin.purchase_orders()] == [20, 25, 20, 5]


def test_stock_and_promises_are_by_site(sited, sign_in):
    chain = sign_in("chain", "stock")
    chain.enter(Product="resin")
    expect(chain.main.get_by_role("img", name=f"Stock of resin at {PASTE}")).to_be_visible()
    expect(chain.main).to_contain_text("Limit: 45")
    chain.main.get_by_role("button", name="Resin/North").click()
    expect(chain.main.locator(".chart .limit")).to_have_count(0)

    chain.open("promise")
    expect(chain.main.get_by_label("Site")).to_have_value(DEPOT)
    chain.enter(Quantity=10, Wanted_by="2027-03-20T12:00")
    chain.press("Ask")
    expect(chain.main).to_contain_text("2 shipments")
    chain.enter(Order_number="N1", Customer="Corner shop")
    chain.press("Confirm the order")
    expect(chain.main.get_by_role("row").filter(has_text="N1")).to_contain_text("Corner shop")
    assert len(sited.chain.shipments(site=DEPOT)) == 4


def test_many_links_become_a_from_to_chart(live, sign_in):
    network = sited_network()
    road, depots = network.lanes["to depot"], [f"Shop {number}" for number in range(9)]
    lanes = [road.model_copy(update={"lane": name, "to": name}) for name in depots]
    publish(live, network.replace(lanes=(*network.tables.lanes, *lanes)), sited_plan())
    viewer = sign_in("viewer", "supply")
    chart = viewer.main.get_by_role("table", name="From-to chart")
    expect(chart.get_by_role("row").filter(has_text="Resin/North").get_by_role("cell").first).to_have_text(
        "6"
    )
    chart.get_by_role("button", name="Shop 3").first.click()
    expect(viewer.main.locator(".graph .link")).to_have_count(1)


def test_a_least_batch_size_is_cleared_and_a_changeover_forbidden(live, sign_in):
    network = sited_network()
    facilities = [
        row.model_copy(update={"matrix": "mills" * (row.plant == PASTE)}) for row in network.tables.facilities
    ]
    rinse = Changeover(matrix="mills", from_="*", to="*", time=1)
    publish(live, network.replace(facilities=tuple(facilities), changeovers=(rinse,)), sited_plan())
    paste = sign_in("paste", "routings")
    paste.main.get_by_label("Least batch size of via-mill-b").fill("")
    paste.press("Preview")
    paste.press("Save")
    expect(paste.main).to_contain_text("Saved as revision")
    paste.open("changeovers")
    paste.main.get_by_label("Forbidden from * to make paste").check()
    paste.press("Preview")
    paste.press("Save")
    expect(paste.main).to_contain_text("Saved as revision")
    data = live.paste.call("GET", "/master-data")
    assert [row.get("min_batch_size") for row in data["routings"]] == [5, None]
    assert [(row["time"], row.get("forbidden")) for row in data["changeovers"]] == [(1, None), (1, True)]

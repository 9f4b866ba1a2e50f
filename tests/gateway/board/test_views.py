import zipfile

from playwright.sync_api import expect

from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import Tables
from tests.browser import publish
from tests.chain import PAINT, PASTE, RESIN, chain_network, chain_plan
from tests.live_cluster import commit, move, starts

MARKUP = "<img src=x onerror=alert(1)>"


def test_the_printed_link_signs_in_and_leaves_the_address_bar(live, sign_in):
    assert live.keys["admin"] not in live.board_link
    window = sign_in(None)
    answer = window.page.goto(live.board_link)
    assert "default-src 'none'; script-src 'self'" in answer.headers["content-security-policy"]
    expect(window.page.locator("nav footer")).to_contain_text("Administrator")
    assert window.page.url == f"{live.url}/"

    window.press("Sign out")
    window.enter(Key="not a key")
    window.press("Sign in")
    expect(window.main).to_contain_text("This key is not known")
    window.enter(Key=live.keys["viewer"])
    window.press("Sign in")
    expect(window.page.locator("nav footer")).to_contain_text("Viewer")
    expect(window.page.get_by_role("link", name="Breakdown")).to_have_count(0)


def test_the_chart_is_searched_filtered_and_zoomed(sign_in):
    chain = sign_in("chain")
    whole = chain.picture()
    chain.enter(Search="mill-b")
    one_row = chain.picture()
    chain.enter(Search="", Plant=PASTE)
    assert len({whole, one_row, chain.picture()}) == 3
    chain.keys("Tab")
    chain.chart.press("ArrowDown")
    expect(chain.panel.get_by_role("heading", level=2)).to_contain_text("M1")

    def hours_shown(zoom):
        chain.press(zoom)
        chain.painted()
        width = chain.chart.evaluate("chart => chart.clientWidth") - 164
        return round(width / float(chain.chart.get_attribute("data-pixels-per-hour")))

    assert [hours_shown(zoom) for zoom in ("All", "Day", "Zoom in")] == [600, 24, 12]


def test_a_late_demand_shows_its_chain_and_why_it_is_late(live, sign_in):
    commit(live.chain, "Paint > 100%", move("F1", 60))
    chain = sign_in("chain", "overview")
    expect(chain.main.locator(".tile").first).to_contain_text("66.6%")
    chain.main.get_by_role("link", name="D1").click()
    expect(chain.panel).to_contain_text("20 late by 30 h")
    expect(chain.panel).to_contain_text("Its chain has 3 campaigns")
    expect(chain.panel.locator(".notice")).to_contain_text("F1 has room and material")
    chain.press("F1")
    expect(chain.panel.get_by_role("region", name="Takes from")).to_contain_text("M1paste20")
    expect(chain.panel.get_by_role("region", name="Batches")).to_contain_text("make paint-00002")


def test_a_breakdown_is_previewed_and_reported_and_proposals_are_decided(live, sign_in):
    resin = sign_in("resin", "breakdown")
    resin.enter(Facility="reactor-a", Down_from="2027-03-01T08:00", Until="2027-03-02T08:00", Reason="Seal")
    resin.press("Preview")
    expect(resin.main.get_by_role("row").filter(has_text="R1")).to_contain_text("Tue 2 Mar 2027, 08:00")
    assert starts(live.admin)["R1"] == 10
    resin.press("Report the breakdown")
    expect(resin.main).to_contain_text("Saved as revision")

    resin.open("stock")
    expect(resin.main.get_by_role("img", name="Stock of resin")).to_be_visible()
    expect(resin.main.get_by_role("row").filter(has_text="M1")).to_contain_text("20")

    resin.open("inbox")
    expect(resin.main).to_contain_text(f"{RESIN} agent · changes {RESIN}")
    reroute = {"type": "reroute", "campaign": "R1", "routing": "via-reactor-b", "start_hour": 10}
    live.resin.propose(RESIN, [reroute], "the spare reactor")
    resin.main.get_by_role("article").filter(has_text="The spare reactor").get_by_text("Accept").click()
    expect(resin.main).to_contain_text("No conflicts")
    live.resin.propose(RESIN, [move("R3", 200)], "earlier is safer")
    resin.main.get_by_role("article").filter(has_text="Earlier is safer").get_by_text("Reject").click()
    expect(resin.main).not_to_contain_text("Earlier is safer")
    assert starts(live.admin)["R3"] == 210


def test_the_history_is_filtered_and_shows_the_plan_as_it_was(live, sign_in):
    commit(live.resin, RESIN, move("R1", 4), reason="Bring it forward")
    resin = sign_in("resin", "history")
    resin.enter(Kind_of_event="plan", User="resin", Name_or_word="bring it")
    events = resin.page.get_by_role("feed").get_by_role("article")
    expect(events).to_have_count(1)
    expect(events).to_contain_text("R1: start_hour 10 → 4")

    resin.find("R1")
    expect(resin.panel).to_contain_text("Mon 1 Mar 2027, 04:00")
    resin.enter(Revision=live.base)
    expect(resin.panel).to_contain_text("Mon 1 Mar 2027, 10:00")
    resin.keys("Shift+ArrowRight", "Enter")
    assert starts(live.admin)["R1"] == 4


def test_tables_are_checked_and_uploaded_and_the_plan_is_downloaded(live, sign_in, tmp_path):
    chain, demands = sign_in("chain", "files"), tmp_path / "Demands.csv"

    def check(row):
        demands.write_text(f"demand,product,quantity,due\nD1,paint,20,40\n{row}\n")
        chain.page.get_by_label("CSV files").set_input_files(demands)
        chain.press("Check")

    check("D9,piant,5,100")
    expect(chain.main.locator(".notice")).to_contain_text(
        "Demands.csv, row 3, column product: there is no product 'piant'"
    )
    assert live.admin.plan()["revision"] == live.base
    check("D9,paint,5,100")
    chain.press("Publish")
    expect(chain.main).to_contain_text("Published as revision")
    assert [row["demand"] for row in live.resin.model(RESIN)["demands"]] == ["D1", "D9"]

    with chain.page.expect_download() as download:
        chain.press("Download the plan")
    assert b"R1,via-reactor-a," in zipfile.ZipFile(download.value.path()).read("campaigns.csv")


def test_a_search_is_started_watched_and_accepted(live, sign_in):
    commit(live.resin, RESIN, {"type": "reroute", "campaign": "R1", "routing": "via-reactor-b"})
    cost = live.admin.plan()["cost"]
    chain = sign_in("chain", "optimize")
    chain.enter(Seconds=3)
    chain.press("Start")
    chain.page.get_by_role("button", name="Accept").wait_for(timeout=600_000)  # the first search compiles
    expect(chain.main.get_by_role("img", name="The best cost so far")).to_be_visible()
    chain.press("Accept")
    expect(chain.main.locator(".tile").first).to_contain_text("Accepted")
    assert live.admin.plan()["cost"] < cost


def test_names_stay_text_in_every_view(live, sign_in):
    def marked(content):
        text = content.model_dump_json()
        for name in ("resin", "paste", "paint", "reactor-a", "R1", "D1", PAINT):
            text = text.replace(f'{name}"', f'{name}{MARKUP}"')
        return text

    network = Network(Tables.model_validate_json(marked(chain_network().tables)))
    publish(live, network, Plan.model_validate_json(marked(chain_plan())))
    commit(live.resin, RESIN, move(f"R1{MARKUP}", 30), reason=MARKUP)
    chain = sign_in("chain")
    expect(chain.page.locator("body")).to_contain_text(f"{PAINT}{MARKUP}")
    assert chain.page.locator("img[src=x]").count() == 0
    chain.find(f"R1{MARKUP}")
    expect(chain.panel).to_contain_text(f"20 of resin{MARKUP}")
    for view in (
        "overview",
        "stock",
        "supply",
        "inbox",
        "promise",
        "breakdown",
        "actuals",
        "routings",
        "history",
    ):
        chain.open(view)
        expect(chain.main).to_contain_text(MARKUP)
        assert chain.main.locator("img").count() == 0

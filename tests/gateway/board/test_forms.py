from playwright.sync_api import expect

from domain.model.tables import Changeover
from tests.browser import publish
from tests.chain import PAINT, RESIN, chain_network, chain_plan
from tests.live_cluster import starts


def test_an_order_is_asked_for_and_promised(live, sign_in):
    chain = sign_in("chain", "promise")
    chain.enter(Product="paint", Quantity=30, Wanted_by="2027-03-20T12:00")
    chain.press("Ask")
    expect(chain.main).to_contain_text("Yes: by Sat 20 Mar 2027, 12:00. It needs 3 new campaigns")
    assert len(starts(live.admin)) == 9
    chain.enter(Order_number="00417")
    chain.press("Confirm the order")
    expect(chain.main.get_by_role("row").filter(has_text="00417")).to_contain_text("Kept")
    assert len(starts(live.admin)) == 12


def test_an_actual_is_entered_and_its_ripple_shown(live, sign_in):
    resin = sign_in("resin", "actuals")
    resin.enter(Campaign="R2", What_happened="late", By_hours=12)
    resin.press("Preview")
    expect(resin.main.get_by_role("row").filter(has_text="M2")).to_contain_text("7 h")
    resin.press("Report it")
    expect(resin.main).to_contain_text("Saved as revision")
    assert starts(live.admin)["R2"] == 122


def test_routings_are_changed_and_added_in_the_matrix(live, sign_in):
    resin = sign_in("resin", "routings")
    resin.enter(Name_of_a_new_routing="both", **{"Campaign cost of via-reactor-a": 30})
    resin.press("Add a routing")
    resin.main.get_by_label("both on reactor-b").check()
    resin.press("Preview")
    expect(resin.main).to_contain_text("Cost +30.")
    resin.press("Save")
    expect(resin.main).to_contain_text("Saved as revision")
    routings = {row["routing"]: row for row in live.resin.model(RESIN)["routings"]}
    assert routings["via-reactor-a"]["campaign_cost"] == 30
    assert routings["both"]["facilities"] == ["reactor-a", "reactor-b"]


def test_a_changeover_is_changed_in_the_matrix(live, sign_in):
    network = chain_network()
    state = {"matrix": "colours", "initial_family": "black"}
    facilities = tuple(
        f.model_copy(update=state) if f.plant == PAINT else f for f in network.tables.facilities
    )
    changeovers = (Changeover(matrix="colours", from_="black", to="*", time=1, cost=40),)
    publish(live, network.replace(facilities=facilities, changeovers=changeovers), chain_plan())
    cost = live.admin.plan()["cost"]

    paint = sign_in("paint", "changeovers")
    cell = paint.main.get_by_label("Cost from black to make paint")
    expect(cell).to_have_attribute("placeholder", "40")
    cell.fill("100")
    paint.press("Preview")
    paint.press("Save")
    expect(paint.main.get_by_label("Hours from black to make paint")).to_have_value("1")
    assert round(live.admin.plan()["cost"] - cost, 6) == 60


def test_a_scenario_is_created_changed_compared_and_promoted(live, sign_in):
    for left in live.chain.call("GET", "/scenarios")["scenarios"]:
        if left["status"] == "open":
            live.chain.call("POST", f"/scenarios/{left['scenario']}/discard")
    cost = live.admin.plan()["cost"]
    chain = sign_in("chain", "scenarios")
    chain.enter(Name="Dear runs")
    chain.press("Create")
    chain.enter(What_if="a cost weighs more or less", Term="run", Weight=2)
    chain.press("Change the scenario")
    expect(chain.main.get_by_role("row").first).to_contain_text("Dear runs")
    expect(chain.main.get_by_role("row").nth(1)).to_contain_text("+180")
    assert live.admin.plan()["cost"] == cost
    chain.press("Promote to the live plan")
    expect(chain.main).to_contain_text("No scenario is open")
    assert round(live.admin.plan()["cost"] - cost, 6) == 180


def test_a_campaign_that_the_night_has_closed_still_takes_an_actual(live, sign_in):
    live.chain.nightly("2027-03-03T00:00", search=False)
    paint = sign_in("paint", "actuals")
    paint.enter(Campaign="F1", What_happened="yielded", Quantity_in_all=15)
    paint.press("Preview")
    expect(paint.main).to_contain_text("1 demand served later or less")
    paint.press("Report it")
    expect(paint.main).to_contain_text("Saved as revision")


def test_an_upload_that_empties_a_table_is_published_only_once_that_is_confirmed(live, sign_in, tmp_path):
    header, demands = "demand,product,quantity,due\n", tmp_path / "demands.csv"
    orders = header + "".join(f"D{number},paint,1,500\n" for number in range(8))
    live.chain.nightly("2027-03-01T00:00", files={"demands.csv": orders}, search=False)
    demands.write_text(header)
    chain = sign_in("chain", "files")
    chain.page.get_by_label("CSV files").set_input_files(demands)
    chain.press("Check")
    expect(chain.main).to_contain_text("shrink demands from 8 rows to 0")
    chain.press("Publish")
    expect(chain.page.get_by_text("held back until you confirm")).to_be_visible()
    chain.page.get_by_label("The missing rows are to go").check()
    chain.press("Publish")
    expect(chain.main).to_contain_text("Published as revision")

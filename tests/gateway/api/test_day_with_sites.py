"""The planner's day on a network with sites, lanes, a supplier, shifts and a vessel."""

import pytest

from tests.browser import publish
from tests.chain import PASTE
from tests.live_cluster import refused, replayed, run
from tests.sited_chain import DEPOT, SUPPLIER, sited_network, sited_plan


@pytest.fixture
def sited(live):
    publish(live, sited_network(), sited_plan())
    return live


def test_an_order_is_promised_at_a_depot_and_pegged_through_its_shipments(sited, capsys):
    with refused(422, "kept by site"):
        sited.viewer.available("paint")
    order = ("paint", 20, "--due", 400, "--site", DEPOT, "--data", sited.data)
    out = run(capsys, "inquire", *order)[1]
    assert all(text in out for text in ("On time", "0.00 cans", SUPPLIER, "To be shipped", DEPOT)), out
    assert sited.paint.inquire("paint", 20, 400, site=DEPOT)["purchases"][0]["quantity"] == 20
    assert run(capsys, "promise", "N", *order, "--customer", "Acme")[0] == 0
    assert [(row["customer"], row["site"], row["kept"]) for row in sited.viewer.promises()] == [
        ("Acme", DEPOT, True)
    ]
    assert not sited.admin.plan()["conflicts"]
    pegs = sited.viewer.pegging(demand="D1")["sources"]
    assert [(peg["maker"] or peg["purchase"], peg["shipments"]) for peg in pegs] == [
        ("F1", ["T1"]), ("M1", []), ("R1", ["S1"]), ("P1", []),
    ]  # fmt: skip
    assert "T1" in run(capsys, "pegging", "--demand", "D1", "--data", sited.data)[1]


def test_a_night_leaves_a_truck_on_the_road_and_a_vessel_full(sited):
    listed = {"receipts.csv": f"product,site,quantity,time\nresin,{PASTE},20,2\n"}
    assert not sited.chain.nightly("2027-03-01T22:00", files=listed, search=False)["conflicts"]
    assert [(row["reference"], row["quantity"]) for row in replayed(sited.data).tables["receipts"]] == [
        ("S1", 20)
    ]
    late = sited.chain.report_actuals([{"type": "report_supply", "supply": "S1", "hours": 20}], preview=True)
    assert late["ripple"]["campaigns"][0]["campaign"] == "M1"
    night = sited.chain.nightly("2027-03-03T00:00", evaluations=500, workers=1)
    assert "M1 (held)" in night["running"] and not night["conflicts"]


def test_master_data_and_scenarios_keep_shipments_and_orders(sited, capsys):
    assert [row["lane"] for row in sited.resin.master_data()["lanes"]] == ["resin road"]
    assert not sited.resin.master_data()["shifts"] and not sited.paint.master_data()["suppliers"]
    shift = (
        "table=shifts",
        "calendar=filler days",
        "days=Mon|Tue|Wed|Thu|Fri|Sat|Sun",
        "from=06:00",
        "to=22:00",
    )
    status, out, _ = run(
        capsys, "master-data", "change", "set_row", *shift, "--preview", "--data", sited.data
    )
    assert status == 0 and "F1" in out
    number = sited.chain.branch("dearer road")["scenario"]
    sited.chain.change_scenario(
        number, [{"type": "set_row", "table": "lanes", "row": {"lane": "to depot", "trip_cost": 20}}]
    )
    sited.chain.report_actuals([{"type": "report_supply", "supply": "T3", "hours": 1}])
    assert not sited.chain.promote(number)["clashes"]
    state = replayed(sited.data)
    assert [len(state.plan_rows[table]) for table in ("shipments", "purchase_orders")] == [6, 3]
    assert state.tables["lanes"][1]["trip_cost"] == 20

"""The nightly run, and exports good and bad."""

from base64 import b64encode

import pytest

from tests.browser import publish
from tests.chain import PAINT, PASTE, RESIN, chain_network, chain_plan
from tests.gateway.files.saving import book_of, saved
from tests.live_cluster import commit, move, refused, replayed, run

DAY_2 = "2027-03-02T02:00"
DEMANDS = "demand,product,quantity,due\nD1,paint,20,14\nD2,paint,10,2027-03-06T20:00\n"


def test_a_night_takes_the_export_and_is_safe_to_repeat(live, capsys, tmp_path):
    live.chain.promise("N", "paint", 10, 400)
    (tmp_path / "demands.csv").write_text(DEMANDS)
    command = ("nightly", tmp_path, "--to", DAY_2, "--no-search", "--data", live.data)
    before = live.admin.plan()["revision"]
    assert "Preview" in run(capsys, *command, "--preview")[1] and live.admin.plan()["revision"] == before
    status, out, _ = run(capsys, *command)
    assert status == 0 and "demands D2: quantity 20 → 10" in out and "D3 removed" in out and "D1" not in out
    state = replayed(live.data)
    assert [row["demand"] for row in state.tables["demands"]] == ["D1", "D2", "N"]
    assert [(row["campaign"], row["start"]) for row in state.tables["fixed"]] == [("M1", -6)]
    assert live.viewer.promises()[0]["promised_hour"] == 374
    assert "published already" in run(capsys, *command)[1]
    assert replayed(live.data).revision == state.revision
    batch = live.viewer.trace_batch("make resin-00001")
    assert (batch["state"], batch["campaign"], batch["start"]) == ("closed", "R1", "2027-03-01T10:00:00")
    assert batch["sources"][0]["source"] == "purchase" and batch["uses"][-1]["demand"] == "D1"


@pytest.mark.parametrize(
    ("to", "files", "cause"),
    [
        (DAY_2, {"demands.csv": DEMANDS + "D4,paint,many,5\n"}, "demands.csv, row 4, column quantity"),
        (DAY_2, {"demands.csv": DEMANDS + "D4,pain,1,5\n"}, "row 4, column product: there is no product"),
        (DAY_2, {"demands.csv": ""}, "the file is empty"),
        (DAY_2, {"../demands.csv": DEMANDS}, "not a known table"),
        (
            DAY_2,
            {"settings.csv": "key,value\nstart,2027-02-01\nhorizon,600\ntimezone,Europe/Berlin"},
            "not between",
        ),
        ("2027-02-28", {}, "rolls only within the plan"),
        ("2027-03-02+01:00", {}, "give the new start"),
        ("24", {}, "give the new start"),
    ],
)
def test_a_bad_night_changes_nothing(live, to, files, cause):
    with refused(422, cause):
        live.chain.nightly(to, files=files, search=False)
    assert live.admin.plan()["revision"] == live.base


def test_a_night_needs_a_chain_planner_and_every_token(live):
    with refused(403):
        live.resin.nightly(DAY_2)
    with live.resin.holding(RESIN), refused(409, "holds the token"):
        live.chain.nightly(DAY_2)


def test_a_night_takes_a_workbook_as_it_comes_and_is_safe_to_repeat(live, tmp_path):
    rows = [["Open orders"], [], ["Demand", "Product", "Quantity", "Due"], [417, "pain", "1.200", "2d"]]
    tables = {"Settings": [["Key", "Value"], ["Decimal mark", "point"]], "Demands": rows}
    with refused(422, "network.xlsx, sheet Demands, row 4, column product: there is no product"):
        live.chain.nightly(DAY_2, saved(book_of(tables), tmp_path), search=False)
    rows[-1][1] = "paint"
    assert live.chain.nightly(DAY_2, export := saved(book_of(tables), tmp_path), search=False)["published"]
    [demand] = replayed(live.data).tables["demands"]
    assert (demand["demand"], demand["quantity"]) == ("417", 1.2)
    assert live.chain.nightly(DAY_2, export, search=False)["repeated"]


@pytest.mark.parametrize(
    ("uploads", "cause"),
    [
        ({"demands.csv": "not base64!"}, "is not base64"),
        ({"export.xlsx": "AAAA"}, "export.xlsx: not an intact"),
        ({"orders.csv": "AAAA"}, "not a known table"),
        (
            {"demands.csv": b64encode(f"{DEMANDS}D3,paint,1e15,9".encode("utf-16")).decode()},
            "limit of 1,000,000,000",
        ),
    ],
)
def test_a_bad_upload_changes_nothing(live, uploads, cause):
    with refused(422, cause):
        live.chain.nightly(DAY_2, uploads=uploads, search=False)
    assert live.admin.plan()["revision"] == live.base


def test_a_trace_follows_the_present_plan_after_its_start_is_set_back(live):
    live.chain.nightly("2027-03-03T00:00", search=False)
    publish(live, chain_network(), chain_plan())
    commit(live.paste, PASTE, move("M1", 17))
    assert live.viewer.trace_batch("make resin-00001")["uses"][0]["hour"] == 17


def test_an_export_that_empties_the_order_book_waits_for_a_confirmation(live, capsys, tmp_path):
    header = "demand,product,quantity,due\n"
    orders = header + "".join(f"D{number},paint,1,500\n" for number in range(8))
    revision = live.chain.nightly("2027-03-01T00:00", files={"demands.csv": orders}, search=False)["revision"]
    (tmp_path / "demands.csv").write_text(header)
    command = ("nightly", tmp_path, "--to", DAY_2, "--no-search", "--data", live.data)
    status, _, errors = run(capsys, *command)
    assert status == 2 and "shrink demands from 8 rows to 0" in errors and "--allow-shrink" in errors
    assert live.chain.nightly(DAY_2, tmp_path, preview=True)["shrunk"]
    with refused(409, "read the plan again"):
        live.chain.nightly(DAY_2, tmp_path, allow_shrink=True, base_revision=live.base)
    assert live.admin.plan()["revision"] == revision
    assert run(capsys, *command, "--allow-shrink")[0] == 0 and not live.admin.plan()["deliveries"]


def test_a_plant_reports_on_a_campaign_that_the_night_has_closed(live):
    live.chain.nightly("2027-03-03T00:00", search=False)
    assert [row["campaign"] for row in live.paint.closed_campaigns()] == ["F1"]
    short = {"type": "yielded", "campaign": "F1", "quantity": 15}
    with refused(403):
        live.resin.report_actuals([short])
    commit(live.paint, PAINT, short)
    live.paint.report_actuals([{"type": "finished", "campaign": "F1", "batches": 1, "complete": True}])
    state = replayed(live.data)
    assert [row["quantity"] for row in state.tables["demands"] if row["demand"] == "D1"] == [12.5]
    assert [row["initial_stock"] for row in state.tables["products"] if row["product"] == "paste"] == [10]

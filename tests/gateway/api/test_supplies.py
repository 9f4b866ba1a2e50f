"""Shipments, purchase orders and holds in a cluster: tokens, ripples, undo, commands and the audit."""

import json

import pytest

from events.schema.rows import plan_of
from gateway.client import ApiError
from gateway.files import read_plan
from tests.browser import publish
from tests.chain import PAINT, PASTE, RESIN
from tests.live_cluster import commit, downtime, eventually, move, refused, replayed, run
from tests.sited_chain import DEPOT, SUPPLIER, sited_network, sited_plan


@pytest.fixture
def sited(live):
    live.base = publish(live, sited_network(), sited_plan())
    return live


def supply(kind, name, **fields):
    return {"type": f"{kind}_supply", "supply": name, **fields}


def shipment(client, name):
    return next(row for row in client.plan()["shipments"] if row["shipment"] == name)


def test_everyone_sees_what_to_ship_and_to_order(sited):
    plan = sited.viewer.plan()
    assert (plan["conflicts"], len(plan["shipments"]), len(plan["purchase_orders"])) == ([], 6, 3)
    assert [row["shipment"] for row in sited.viewer.shipments(site=DEPOT)] == ["T1", "T2", "T3"]
    assert [row["trips"] for row in sited.viewer.shipments(plant=RESIN)] == [2, 2, 2]
    assert [row["order_by_hour"] for row in sited.viewer.purchase_orders(product="oil")] == [2, 98, 194]
    vessel = sited.paste.model(PASTE)["campaigns"][0]
    assert (vessel["campaign"], vessel["batch_size"], vessel["hold"]) == ("M1", 20, 20)
    with refused(404, "Did you mean|did you mean"):
        sited.viewer.shipments(product="resn")


def test_a_shipment_needs_its_senders_token_and_is_undone(sited):
    change = supply("move", "S1", hour=22)
    with refused(403, "belongs to Resin"):
        commit(sited.paste, PASTE, change)
    with sited.admin.holding(RESIN), refused(409):
        sited.resin.change_supplies([change])
    outcome = sited.resin.change_supplies([change])
    assert (outcome["plants"], shipment(sited.paste, "S1")["arrival_hour"]) == ([RESIN], 26)
    assert sited.resin.undo_steps()["undo"]["summary"] == "the move of S1"
    sited.resin.take_back(outcome["revision"])
    assert shipment(sited.paste, "S1")["departure_hour"] == 20


def test_a_late_truck_ripples_and_the_agents_repair_it(sited):
    ripple = commit(sited.resin, RESIN, supply("report", "S1", hours=10))["ripple"]
    assert (ripple["campaigns"][0]["campaign"], ripple["campaigns"][0]["delay_hours"]) == ("M1", 4)
    eventually(sited.paste.proposals)
    assert sited.chain.repair(apply=True)["conflicts_left"] == 0
    assert shipment(sited.chain, "S1")["arrival_hour"] == 34
    assert "virtual facility" not in json.dumps(list(sited.admin.history(sited.base)))


def test_a_later_draw_from_another_plants_vessel_needs_its_token_and_never_names_it(sited):
    later = [supply("move", "T1", hour=66), move("F1", 55)]
    with refused(403, "belongs to"):
        commit(sited.paint, PAINT, *later)
    model = sited.chain.open_model("both", [PASTE, PAINT])["model"]
    outcome = commit(sited.chain, model, *later)
    assert (outcome["conflicts_left"], sited.paste.model(PASTE)["campaigns"][0]["hold"]) == (0, 25)
    sited.chain.close_model(model)

    commit(sited.paste, PASTE, downtime("mill-a", 61, 70))
    with pytest.raises(ApiError) as caught:
        commit(sited.paint, PAINT, move("F1", 58), supply("move", "T1", hour=84))
    assert "mill" not in json.dumps([caught.value.body, *sited.paint.history(sited.base)])


def test_the_commands_change_them_and_the_log_replays_them(sited, capsys, tmp_path):
    def said(*words):
        status, out, err = run(capsys, *words, "--data", sited.data)
        assert status == 0, err
        return out

    assert "P2: quantity 20 → 25" in said("purchase", "resize", "P2", 25)
    said("purchase", "add", SUPPLIER, "oil", "2027-03-15T08:00", 5, "--name", "007")
    said("purchase", "move", "007", 340)
    said("purchase", "fix", "P1")
    assert "Demands that slip" in said("shipment", "report", "T1", "--received", 15)
    said("shipment", "cancel", "T3")
    lines = said("purchase", "list").splitlines()
    assert [line.split()[0] for line in lines] == ["purchase", "P2", "P3", "007", "P1"]
    assert "Fri 2027-03-05 02:00" in lines[1]
    assert "cans" in said("shipment", "list", "--site", DEPOT)
    assert run(capsys, "purchase", "resize", "P2", 22, "--data", sited.data)[0] == 1
    assert len(said("audit", "log", "--supply", "007").splitlines()) == 3

    said("audit", "replay", "--out", tmp_path)
    written, stored = read_plan(tmp_path, sited_network()), plan_of(replayed(sited.data))
    assert (set(written.shipments), set(written.campaigns)) == (set(stored.shipments), set(stored.campaigns))
    assert {order.purchase: order.hour for order in written.purchase_orders}["007"] == 340


def test_a_revert_brings_shipments_back_and_carries_a_later_change(sited):
    plan = sited_plan()
    late = plan.shipments[0].model_copy(update={"hour": 24.0})
    revision = publish(
        sited, sited_network(), plan.model_copy(update={"shipments": (late, *plan.shipments[1:])})
    )
    sited.resin.change_supplies([supply("move", "S2", hour=118)])
    assert sited.chain.revert(revision)["clashes"] == []
    assert [row["departure_hour"] for row in sited.chain.shipments(plant=RESIN)] == [20, 118, 212]

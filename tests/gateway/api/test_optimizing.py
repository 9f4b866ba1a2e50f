import pytest

from domain.rules import check
from events.schema.rows import network_of, plan_of
from tests.chain import PAINT, RESIN
from tests.live_cluster import commit, downtime, eventually, move, refused, replayed


def finish(client, number):
    return list(client.watch_optimization(number))[-1]


def test_changes_made_meanwhile_are_carried_or_shown_as_clashes(live):
    number = live.chain.start_optimization(evaluations=200, workers=1)["optimization"]
    commit(live.resin, RESIN, downtime("reactor-a", 300, 320), {"type": "fix", "campaign": "R2"})
    commit(live.paint, PAINT, {"type": "change_demand", "demand": "D3", "quantity": 15})
    review = finish(live.chain, number)["review"]
    assert {entry["edit"]["table"] for entry in review["carried"]} == {"downtimes", "fixed", "demands"}
    assert review["clashes"] == []

    moved = commit(live.resin, RESIN, move("R1", 3.21))["revision"]
    (clash,) = live.chain.optimization(number)["review"]["clashes"]
    assert clash["edit"]["new"]["campaign"] == "R1"
    with refused(409, "R1"):
        live.chain.accept_optimization(number)
    with live.paint.holding(PAINT), refused(409, "paint holds the token"):
        live.chain.accept_optimization(number, despite_clashes=True)
    assert live.chain.plan()["revision"] == moved

    accepted = live.chain.accept_optimization(number, despite_clashes=True)
    assert next(live.admin.history(accepted["revision"] - 1))["fact"]["overruled"] == [clash["message"]]
    state = replayed(live.data)
    network = network_of(state)
    assert check(network, plan_of(state)).valid
    assert (set(network.fixed), network.demands["D3"].quantity, len(network.stops["reactor-a"])) == (
        {"R2"},
        15,
        1,
    )


def test_a_result_whose_figures_have_changed_is_accepted_only_when_asked_again(live):
    number = live.chain.start_optimization(evaluations=50, workers=1)["optimization"]
    shown = finish(live.chain, number)["review"]
    commit(live.paint, PAINT, {"type": "change_demand", "demand": "D3", "quantity": 25})
    with refused(409, "Accept it again") as caught:
        live.chain.accept_optimization(number)
    with refused(409, "after base revision"):
        live.chain.accept_optimization(number, base_revision=shown["revision"])
    live.chain.accept_optimization(number)
    assert shown["cost"] < caught.value.body["cost"] == pytest.approx(live.chain.plan()["cost"])


def test_a_search_reports_progress_and_is_cancelled_and_the_next_is_applied(live):
    dear = commit(live.resin, RESIN, {"type": "reroute", "campaign": "R1", "routing": "via-reactor-b"})
    number = live.chain.start_optimization(seconds=3600, workers=1, apply=True)["optimization"]
    with refused(409, "still running"):
        live.chain.start_optimization()
    eventually(lambda: (live.chain.optimization(number)["progress"] or {}).get("best_cost"))
    assert live.chain.cancel_optimization(number)["status"] == "cancelled"
    assert live.chain.plan()["revision"] == dear["revision"]

    number = live.chain.start_optimization(evaluations=200, workers=1, apply=True)["optimization"]
    assert finish(live.chain, number)["status"] == "accepted"
    assert live.chain.plan()["cost"] < dear["cost"]

"""What-if scenarios in a running cluster."""

import pytest

from tests.chain import PAINT, RESIN
from tests.live_cluster import commit, downtime, move, refused, replayed, run, starts


def test_a_scenario_leaves_the_live_plan_alone_until_it_is_promoted(live):
    before = starts(live.admin)
    with refused(403):
        live.resin.branch("mine")
    number = live.chain.branch("Breakdown")["scenario"]
    changed = live.chain.change_scenario(
        number, [downtime("reactor-a", 100, 140)], settings={"weight_late": 2}, repair=True
    )
    assert changed["conflicts"] == 0 and starts(live.admin) == before
    present, other = live.chain.compare(["live", number])
    assert present["campaigns_moved"] == 0 < other["campaigns_moved"]
    assert other["cost"] == pytest.approx(changed["cost"]) and other["cost"] > present["cost"]
    assert replayed(live.data).scenarios[number].cost == changed["cost"]  # what a restart would find
    assert "reactor" not in str(list(live.paint.history(live.base)))

    commit(live.paint, PAINT, move("F3", 240), {"type": "change_demand", "demand": "D3", "due": 250})
    with live.resin.holding(RESIN), refused(409, "holds the token"):
        live.chain.promote(number)
    assert live.chain.promote(number)["status"] == "promoted"
    state = replayed(live.data)
    assert state.settings["weight_late"] == 2 and len(state.tables["downtimes"]) == 1
    assert starts(live.admin)["F3"] == 240 and not live.admin.plan()["conflicts"]
    with refused(409, "has been promoted"):
        live.chain.discard(number)


def test_branching_from_the_past_and_clashing_with_the_present(live):
    commit(live.paint, PAINT, {"type": "change_demand", "demand": "D3", "due": 300})
    number = live.chain.branch("Earlier", live.base)["scenario"]
    assert live.chain.scenario(number)["plan"]["deliveries"][-1]["hour"] == 240
    live.chain.change_scenario(number, [{"type": "change_demand", "demand": "D3", "due": 400}])
    with refused(409, "changed the same row"):
        live.chain.promote(number)
    for settings, cause in (
        ({"weight_late": -1}, "weight_late"),
        ({"start": "2028-01-01"}, "start"),
        ({"horizon": "0001-01-01"}, "horizon"),
    ):
        with refused(422, cause):
            live.chain.change_scenario(number, settings=settings)
    assert live.chain.discard(number)["status"] == "discarded"


def test_searches_compare_and_sweep(live, capsys):
    def command(*words):
        status, out, err = run(capsys, "scenario", *words, "--data", live.data)
        assert status == 0, err
        return out

    command("branch", "Dear [red]runs")
    number = live.chain.scenarios()[-1]["scenario"]
    command("change", number, "--set", "weight_run=10")
    search = ("--evaluations", 300, "--workers", 1)
    cost = live.chain.scenario(number)["cost"]
    command("optimize", number, *search)
    assert live.chain.scenario(number)["cost"] < cost
    out = command("compare", "live", number, "--seeds", 2, *search)
    assert "Dear [red]runs, mean of 2 searches" in out and "Against live" in out
    cheap, dear = live.chain.sweep(number, "holding", [0, 1000], evaluations=300, workers=1)
    assert (
        dear["terms"]["holding"] < cheap["terms"]["holding"] and dear["terms"]["run"] > cheap["terms"]["run"]
    )
    assert "promoted" in command("promote", number) and "promoted" in command("list")

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from agents.workflows.publish import publish_plan
from events.errors import StoreError
from tests.chain import PAINT, PASTE, RESIN, chain_network, chain_plan
from tests.live_cluster import commit, downtime, eventually, move, refused, starts


def test_a_delay_ripples_into_the_other_plants(live):
    outcome = commit(live.resin, RESIN, move("R1", 40), reason="No crew")
    ripple = outcome["ripple"]
    assert ripple["plants"] == [PASTE, PAINT]
    assert [(hit["campaign"], hit["delay_hours"]) for hit in ripple["campaigns"]] == [("M1", 25), ("F1", 20)]
    assert [(slip["demand"], slip["delay_hours"]) for slip in ripple["demands"]] == [("D1", 20)]
    plan = live.admin.plan()
    assert (plan["revision"], plan["cost"]) == (outcome["revision"], outcome["cost"])
    assert {(conflict["rule"], *conflict["plants"]) for conflict in plan["conflicts"]} == {("stock", PASTE)}
    event = next(live.admin.history(outcome["revision"] - 1))
    assert (event["user"], event["reason"], event["fact"]["changes"]) == (
        "resin",
        "No crew",
        [move("R1", 40)],
    )


def test_an_absorbed_delay_reports_nothing(live):
    ripple = commit(live.resin, RESIN, move("R1", 14))["ripple"]
    assert ripple["plants"] == ripple["campaigns"] == ripple["demands"] == []


def test_a_preview_needs_no_token_and_changes_nothing(live):
    preview = live.resin.preview(RESIN, [move("R1", 40)])
    assert (preview["revision"], live.admin.plan()["revision"], starts(live.admin)["R1"]) == (
        live.base,
        live.base,
        10,
    )
    assert commit(live.resin, RESIN, move("R1", 40))["ripple"] == preview["ripple"]


def test_a_refusal_names_the_rule_the_obstacle_and_a_start_that_works(live):
    with refused(422, "overlap") as caught:
        commit(live.resin, RESIN, move("R3", 200), move("R1", 108))
    body = caught.value.body
    assert (body["rule"], body["in_the_way"], body["nearest_start"]) == ("overlap", ["R2"], 100)
    assert starts(live.resin)["R3"] == 210  # all or nothing
    commit(live.resin, RESIN, move("R3", 200), move("R1", body["nearest_start"]))


def test_only_a_change_to_the_same_plant_makes_a_revision_stale(live):
    commit(live.paste, PASTE, move("M1", 19))
    with live.resin.holding(RESIN) as token:
        live.resin.change(RESIN, [move("R1", 9)], token=token, base_revision=live.base)
        with refused(409, "read the plan again"):
            live.resin.change(RESIN, [move("R2", 109)], token=token, base_revision=live.base)


def test_a_retry_takes_effect_once(live):
    order = [{"type": "add", "routing": "via-reactor-b", "start_hour": 300, "batches": 1}]
    with live.resin.holding(RESIN) as token, ThreadPoolExecutor(8) as pool:

        def send(changes):
            return live.resin.change(RESIN, changes, token=token, base_revision=live.base, id="once")

        answers = list(pool.map(send, [order] * 8))
        with refused(409, "used for something else"):
            send([move("R1", 9)])
    assert all(answer == send(order) for answer in answers)  # even with the token given back
    assert len(live.resin.plan()["campaigns"]) == 4


def test_undo_is_a_new_event(live):
    before = live.admin.plan()
    breakdown = commit(live.resin, RESIN, downtime("reactor-a", 5, 77))["revision"]
    assert starts(live.resin)["R1"] == 77
    with live.paste.holding(PASTE) as token, refused(403):
        live.paste.undo(PASTE, breakdown, token=token)
    with live.resin.holding(RESIN) as token:
        undone = live.resin.undo(RESIN, breakdown, token=token)["revision"]
        for revision, status in ((breakdown, 409), (live.base, 422), (10**9, 404)):
            with refused(status):
                live.resin.undo(RESIN, revision, token=token)
    after = live.admin.plan()
    assert (after["campaigns"], after["conflicts"]) == (before["campaigns"], [])
    assert next(live.admin.history(undone - 1))["cause"] == breakdown


def test_a_model_changes_several_plants_in_one_event(live):
    model = live.chain.open_model("upper", [RESIN, PASTE])["model"]
    view = live.chain.model(model)
    assert {row["plant"] for row in view["campaigns"]} == {RESIN, PASTE}
    assert {row["plant"] for row in view["virtual"]} == {PAINT}
    assert commit(live.chain, model, move("R1", 0), move("M1", 5))["plants"] == sorted([RESIN, PASTE])
    with refused(403, "belongs to"):
        commit(live.chain, model, move("F1", 29))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"type": "teleport"}, r"changes\[0\]\.type"),
        ({"type": "move", "campaign": "R1"}, "start_hour"),
        ({"type": "move", "campaign": ["R1"], "start_hour": 3}, r"changes\[0\]\.campaign"),
        (move("R11", 3), "Did you mean 'R1'"),
        (move("R1", "soon"), "start_hour"),
        (move("R1", 1e300), "start_hour"),
        (downtime("reactor-c", 1, 2), "did you mean 'reactor-"),
        ({"type": "resize", "campaign": "R1", "batches": 10**30}, "batches"),
    ],
)
def test_bad_changes_name_their_cause(cluster, change, cause):
    with refused(422, cause):
        cluster.resin.preview(RESIN, [change])


@pytest.mark.parametrize(
    "body", ['{"changes": [{"type": "move", "start_hour": NaN}]}', '{"reason": "\\ud800"}', "{", "[]"]
)
def test_malformed_json_is_refused(cluster, body):
    headers = {"Authorization": f"Bearer {cluster.keys['admin']}", "Content-Type": "application/json"}
    url = f"{cluster.url}/api/plants/%2E%2E/changes"
    assert httpx.post(url, content=body, headers=headers, trust_env=False).status_code == 422


def test_a_plan_is_not_published_over_a_held_token(live):
    with live.paint.holding(PAINT), pytest.raises(StoreError, match="paint holds the token"):
        publish_plan(live.data, chain_network(), chain_plan())


def test_a_new_plant_gets_an_agent(live):
    network = chain_network()
    annex = network.tables.facilities[0].model_copy(update={"facility": "shed", "plant": "Annex"})
    revision = publish_plan(
        live.data, network.replace(facilities=(*network.tables.facilities, annex)), chain_plan()
    )
    next(live.admin.events(after=revision - 1))
    assert commit(live.admin, "Annex", downtime("shed", 1, 2))["plants"] == ["Annex"]


def test_killed_agents_rebuild_from_the_log(live):
    def processes():
        return {agent["name"]: agent["process"] for agent in live.admin.call("GET", "/agents")["agents"]}

    token = live.resin.take_token(RESIN)["token"]
    live.admin.call("POST", "/snapshots")
    first = live.resin.change(
        RESIN, [move("R1", 9)], token=token, base_revision=live.base, id="before the kill"
    )
    before = processes()
    for name in ("agent:master", f"agent:plant:{RESIN}"):
        os.kill(before[name], signal.SIGKILL)
        eventually(lambda name=name: not psutil.pid_exists(before[name]))
    retry = live.resin.change(
        RESIN, [move("R1", 9)], token=token, base_revision=live.base, id="before the kill"
    )
    assert retry == first
    live.resin.change(RESIN, [move("R2", 109)], token=token, base_revision=first["revision"])
    assert starts(live.resin) == {"R1": 9, "R2": 109, "R3": 210}
    assert processes()["agent:master"] != before["agent:master"]

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from domain.rules import check
from events.schema.rows import network_of, plan_of
from gateway.client import ApiError
from tests.chain import PAINT, PASTE, RESIN
from tests.live_cluster import commit, downtime, eventually, move, refused, replayed, starts


def of_type(client, after, kind):
    return [event for event in client.history(after) if event["fact"]["type"] == kind]


def test_a_plant_that_is_hit_proposes_and_waits_for_a_person(live):
    cause = commit(live.resin, RESIN, move("R1", 40))["revision"]
    proposal = eventually(live.paste.proposals)[0]
    assert (proposal["author"], proposal["cause"], proposal["plants"]) == (
        f"agent:plant:{PASTE}",
        cause,
        [PASTE],
    )
    assert live.admin.plan()["revision"] == cause
    for decide in (live.paint.accept, live.resin.reject):
        with refused(403):
            decide(proposal["proposal"])
    with live.paste.holding(PASTE) as token:
        outcome = live.paste.accept(proposal["proposal"], tokens=[token])
    assert next(live.admin.history(outcome["revision"] - 1))["cause"] == proposal["proposal"]
    assert {tuple(conflict["plants"]) for conflict in live.admin.plan()["conflicts"]} == {(PAINT,)}
    with refused(409):
        live.paste.accept(proposal["proposal"])


def test_proposals_are_rejected_or_withdrawn_as_events(live):
    own = live.paint.propose(PAINT, [move("F3", 229)], "an hour earlier")["proposal"]
    live.paint.reject(own, "Not worth it")
    assert [(e["cause"], e["reason"]) for e in of_type(live.paint, live.base, "proposal.rejected")] == [
        (own, "Not worth it")
    ]
    commit(live.resin, RESIN, move("R1", 40))
    eventually(live.paste.proposals)
    commit(live.resin, RESIN, move("R1", 10))
    eventually(lambda: not live.admin.proposals())
    assert of_type(live.admin, live.base, "proposal.withdrawn")


def test_a_waiting_proposal_is_checked_again(live):
    earlier = live.paste.propose(PASTE, [move("M1", 15)], "as soon as the resin is there")["proposal"]
    commit(live.resin, RESIN, move("R1", 14))
    with refused(422, "stock"):
        live.paste.accept(earlier)
    assert not any(plant["holder"] for plant in live.admin.plants())


def test_a_repair_is_one_event_under_all_its_tokens(live):
    broken = commit(live.resin, RESIN, downtime("reactor-b", 0, 90), downtime("reactor-a", 5, 77))["revision"]
    preview = live.chain.repair()
    assert (preview["applied"], preview["conflicts_left"], live.chain.plan()["revision"]) == (
        False,
        0,
        broken,
    )
    repair = live.chain.repair(apply=True)
    assert repair["proposal"] == preview["proposal"]
    assert set(repair["plants"]) >= {PASTE, PAINT}
    (accepted,) = of_type(live.admin, broken, "proposal.accepted")
    (granted,) = of_type(live.admin, broken + 1, "token.granted")
    assert granted["fact"]["plants"] == accepted["fact"]["plants"] == repair["plants"]
    state = replayed(live.data)
    assert check(network_of(state), plan_of(state)).valid
    assert not state.leases
    assert live.chain.repair(apply=True)["applied"] is False


def test_a_persons_token_is_never_taken(live):
    commit(live.resin, RESIN, move("R1", 40))
    with live.paint.holding(PAINT) as token:
        with refused(409, "paint holds the token"):
            live.chain.repair(apply=True)
        assert [plant["holder"] for plant in live.admin.plants()] == [None, None, "paint"]
        live.paint.renew_token(PAINT, token)
    assert starts(live.paste)["M1"] == 20


def test_racing_repairs_commit_once(live):
    def repair(client):
        try:
            return client.repair(apply=True)["applied"]
        except ApiError as error:
            assert error.status == 409
            return False

    commit(live.resin, RESIN, move("R1", 40))
    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(repair, [live.chain, live.admin] * 2)) == 1
    assert live.admin.plan()["conflicts"] == []


def test_a_models_repair_keeps_to_its_plants(live):
    commit(live.resin, RESIN, move("R1", 40))
    repair = live.chain.repair(apply=True, model=live.chain.open_model("mills", [PASTE])["model"])
    assert repair["plants"] == [PASTE]
    assert repair["conflicts_left"] > 0


def test_automatic_acceptance_waits_for_the_token(live):
    live.chain.set_automatic(True)
    with live.paint.holding(PAINT):
        commit(live.resin, RESIN, move("R1", 40))
        eventually(lambda: any(p["author"] == "agent:chain-planner" for p in live.admin.proposals()))
        assert live.admin.plan()["conflicts"]
    eventually(lambda: not live.admin.plan()["conflicts"])
    assert [event["user"] for event in of_type(live.admin, live.base, "proposal.accepted")] == [
        "agent:chain-planner"
    ]
    eventually(lambda: not any(plant["holder"] for plant in live.admin.plants()))


def test_a_plant_proposes_improvements_on_request(live):
    worse = commit(live.resin, RESIN, {"type": "reroute", "campaign": "R1", "routing": "via-reactor-b"})
    (proposal,) = live.resin.improve(RESIN)
    assert live.resin.accept(proposal["proposal"])["cost"] <= worse["cost"] - 499


def test_the_example_program_acts_as_a_plants_agent(live):
    script = Path(__file__).parents[3] / "examples" / "plant_agent.py"
    environment = os.environ | {"CHAINPLAN_KEY": live.keys["paste"]}
    with subprocess.Popen(
        [sys.executable, script, live.url, PASTE], env=environment, stdout=subprocess.PIPE
    ) as agent:
        try:
            assert agent.stdout.readline().startswith(b"Watching")
            commit(live.resin, RESIN, move("R1", 40))
            assert agent.stdout.readline().startswith(b"Answered")
        finally:
            agent.terminate()
    assert starts(live.paste)["M1"] == 45


def test_the_chain_planners_proposal_goes_with_the_conflict_that_it_answered(live):
    commit(live.resin, RESIN, move("R1", 40))
    repair = live.chain.repair()
    assert (RESIN in repair["plants"], repair["conflicts_open"], repair["conflicts_left"]) == (False, 1, 0)
    cured = commit(live.resin, RESIN, move("R1", 10))
    assert not [row for row in live.chain.proposals() if row["author"] == "agent:chain-planner"]
    with refused(409):
        live.chain.accept(repair["proposal"])
    assert live.chain.plan()["revision"] == cured["revision"]


def test_a_proposal_whose_figures_have_changed_is_put_to_the_planner_again(live):
    first = live.paint.propose(PAINT, [move("F3", 229)], "an hour earlier")
    commit(live.resin, RESIN, move("R1", 40))
    with refused(409, "decide again") as caught:
        live.paint.accept(first["proposal"])
    (renewed,) = [row for row in live.paint.proposals() if row["author"] == "paint"]
    assert (renewed["proposal"], renewed["replaces"]) == (
        caught.value.body["replaced_by"],
        [first["proposal"]],
    )
    assert (first["conflicts_left"], renewed["conflicts_left"]) == (0, 1)
    accepted = live.paint.accept(renewed["proposal"])
    assert (accepted["cost"], accepted["edits"]) == (renewed["cost"], renewed["edits"])
    assert len(live.admin.plan()["conflicts"]) == 1


def test_a_proposal_outlasts_a_change_that_leaves_its_figures_alone(live):
    number = live.paint.propose(PAINT, [move("F3", 229)], "an hour earlier")["proposal"]
    commit(live.resin, RESIN, downtime("reactor-b", 400, 410))
    assert [row["proposal"] for row in live.paint.proposals()] == [number]
    live.paint.accept(number)


def spans(view):
    return {row["campaign"]: row["end_hour"] for row in view["campaigns"] + view["virtual"]}


def test_a_breakdown_under_a_running_campaign_reaches_the_next_plants_agent(live):
    live.chain.nightly("2027-03-01T12:00", search=False)
    outcome = commit(live.resin, RESIN, downtime("reactor-a", 1, 25))
    assert ([row["campaign"] for row in outcome["ripple"]["paused"]], outcome["conflicts_left"]) == (
        ["R1"],
        1,
    )
    assert spans(live.paste.model(PASTE)) == spans(live.admin.plan())
    assert spans(live.paste.plan())["R1"] == 32
    assert "reactor" not in str([live.paste.model(PASTE), list(live.paste.history(live.base))])
    live.paste.accept(eventually(live.paste.proposals)[0]["proposal"])
    assert starts(live.paste)["M1"] >= 27


def test_a_fixed_campaign_under_a_breakdown_is_a_conflict_with_a_proposal_that_can_be_undone(live):
    commit(live.resin, RESIN, {"type": "fix", "campaign": "R2"})
    assert commit(live.resin, RESIN, downtime("reactor-a", 100, 130))["conflicts_left"] == 1
    broken = live.admin.plan()
    proposal = eventually(lambda: [row for row in live.resin.proposals() if not row["conflicts_left"]])[0]
    accepted = live.resin.accept(proposal["proposal"])
    assert live.admin.plan()["conflicts"] == live.admin.plan()["warnings"] == []
    live.resin.take_back(accepted["revision"])
    assert all(live.admin.plan()[field] == broken[field] for field in ("campaigns", "conflicts"))

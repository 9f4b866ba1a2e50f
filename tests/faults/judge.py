"""Holds what the writers were told against the log. The token rules are worked out anew, from its JSON."""

import json
from collections import defaultdict
from datetime import datetime

import pytest

from domain.rules import check
from events.schema.rows import network_of, plan_of
from tests.chain import PLANTS
from tests.live_cluster import replayed


def logged_events(rig):
    listing = rig.run("audit", "log", "--json")
    assert listing.returncode == 0, listing.stderr
    return [json.loads(line) for line in listing.stdout.splitlines()]


def require_each_change_once(attempts, events):
    by_id = defaultdict(list)
    for event in events:
        if event["fact"]["type"] == "plan.changed":
            by_id[event["user"], event["command"]].append(event)
    for attempt in attempts:
        found = by_id.pop((attempt.user, attempt.id), [])
        expected = [attempt.revision] if attempt.status == 200 else []
        assert [event["revision"] for event in found] == expected, f"{attempt} is in the log as {found}"
        assert all(event["fact"]["changes"] == attempt.changes for event in found), f"{attempt} was altered"
        assert not (attempt.stale and attempt.status != 409), f"a stale token got past the fence: {attempt}"
    assert not by_id, f"changes that no one was told of: {list(by_id)}"


def require_tokens_held(attempts, events):
    shown = {attempt.revision: attempt for attempt in attempts if attempt.grant}
    leases, changed_at = {}, defaultdict(int)
    for event in events:
        fact, revision, time = event["fact"], event["revision"], datetime.fromisoformat(event["time"])
        for plant in fact.get("plants", ()):
            holder, grant, expires = leases.get(plant, (None, None, time))
            if fact["type"] == "token.granted":
                assert expires <= time, f"revision {revision} grants a token that {holder} holds"
                leases[plant] = event["user"], revision, datetime.fromisoformat(fact["expires"])
            elif fact["type"] in ("token.released", "token.expired"):
                del leases[plant]
            elif fact["type"] == "plan.changed":
                assert holder == event["user"] and time < expires, f"revision {revision} lacks the token"
                if attempt := shown.get(revision):
                    assert attempt.grant == grant, f"{attempt} shows a former token"
                    assert changed_at[plant] <= attempt.base_revision, (
                        f"{attempt} overwrites an unseen change"
                    )
                changed_at[plant] = revision


def read_views(rig):
    """To be called when the writers have stopped."""
    models = {plant: rig.admin.model(plant) for plant in PLANTS}
    return rig.admin.plan(), models, rig.agents(), list(rig.admin.history())


def require_views_to_match(views, events, data):
    plan, models, agents, history = views
    state = replayed(data)

    def starts(view):
        return {row["campaign"]: row["start_hour"] for row in view["campaigns"] + view["virtual"]}

    for view in (plan, *models.values()):
        assert view["revision"] == state.plan_revision
        assert starts(view) == {name: row["start_hour"] for name, row in state.campaigns.items()}
    assert plan["cost"] == pytest.approx(check(network_of(state), plan_of(state)).cost)
    for agent in agents:
        assert agent["revision"] >= state.plan_revision
        assert agent["head"] == events[agent["revision"] - 1]["hash"], f"{agent} has another past"
    assert len(history) >= state.plan_revision
    told = [(event["revision"], event["user"]) for event in history]
    assert told == [(event["revision"], event["user"]) for event in events[: len(history)]]


def require_one_plan(events):
    """All the searches had the same network, seed and evaluations."""
    facts = [event["fact"] for event in events]
    plans = [fact["plan"] for fact in facts if fact["type"] == "optimization.finished"]
    assert len(plans) == sum(fact["type"] == "optimization.started" for fact in facts), "a search was lost"
    assert len(set(plans)) <= 1, "the searches found different plans"

"""After any changes, the gateway, each plant's agent, a replay and the full checker tell the same story."""

import json
import random
from collections import Counter
from dataclasses import asdict

import pytest

from domain.rules import check
from events.schema.rows import network_of, plan_of
from gateway.client import ApiError
from tests.chain import FACILITIES, PAINT, PLANTS, routing_on
from tests.live_cluster import commit, downtime, replayed


def random_change(rng, plant, view):
    hour, facility = rng.randrange(300), rng.choice(FACILITIES[plant])
    product = ("resin", "paste", "paint")[PLANTS.index(plant)]
    options = [
        {"type": "add", "routing": routing_on(facility), "start_hour": hour, "batches": rng.randint(1, 4)},
        downtime(facility, hour, hour + rng.randint(1, 72)),
        {"type": "correct_stock", "product": product, "quantity": rng.randint(0, 20)},
        {
            "type": "correct_receipt",
            "product": product,
            "time": rng.choice([50, "2027-03-05"]),
            "quantity": rng.randint(0, 9),
        },
        {"type": "add_demand", "demand": f"N{hour}", "product": product, "quantity": 7, "due": hour},
    ]
    for row in rng.sample(view["campaigns"], min(1, len(view["campaigns"]))):
        own = {"campaign": row["campaign"]}
        options += [
            own | {"type": "move", "start_hour": row["start_hour"] + rng.uniform(-10, 60)},
            own | {"type": "reroute", "routing": routing_on(facility)},
            own | {"type": "resize", "batches": rng.randint(1, 4)},
            own | {"type": "split", "batches": 1},
            own | {"type": "cancel"},
            own | {"type": "unfix" if row["fixed"] else "fix"},
        ]
    for row in view["downtimes"][:1]:
        options.append({"type": "remove_downtime", "facility": row["facility"], "start": row["start"]})
    if plant == PAINT and view["demands"]:
        demand = {"demand": rng.choice(view["demands"])["demand"]}
        options += [demand | {"type": "change_demand", "due": hour}, demand | {"type": "cancel_demand"}]
    return rng.choice(options)


def assert_agreement(live):
    plan = live.admin.plan()
    state = replayed(live.data, plan["revision"])
    network, replayed_plan = network_of(state), plan_of(state)
    verdict = check(network, replayed_plan)
    columns = ("campaign", "routing", "start_hour", "batches")
    assert {row["campaign"]: {c: row[c] for c in columns} for row in plan["campaigns"]} == state.campaigns
    assert sorted(state.delivery_rows, key=lambda row: row["demand"]) == plan["deliveries"]
    assert {row["campaign"] for row in plan["campaigns"] if row["fixed"]} == set(network.fixed)
    assert plan["cost"] == pytest.approx(verdict.cost)

    def rows(conflicts):
        return Counter(json.dumps({**conflict, "plants": None}) for conflict in conflicts)

    assert rows(plan["conflicts"]) == rows(map(asdict, verdict.violations))
    for plant, planner in zip(PLANTS, (live.resin, live.paste, live.paint), strict=True):
        own, central = planner.model(plant), planner.plan()
        assert own["campaigns"] == [row for row in plan["campaigns"] if row["plant"] == plant]
        for part in ("revision", "virtual", "deliveries"):
            assert own[part] == central[part]
        assert own["conflicts"] == [
            c for c in central["conflicts"] if plant in c["plants"] or c["rule"] == "stock"
        ]
    return len(verdict.violations)


@pytest.mark.parametrize("seed", [1, 2])
def test_random_changes_leave_all_views_agreeing(live, seed):
    rng, made, conflicts = random.Random(seed), [], 0
    for _ in range(50):
        plant, luck = rng.choice(PLANTS), rng.random()
        try:
            if luck < 0.1:
                live.chain.repair(apply=True)
            elif luck < 0.25 and made:
                plant, revision = rng.choice(made[-3:])
                with live.chain.holding(plant) as token:
                    live.chain.undo(plant, revision, token=token)
            else:
                view = live.chain.model(plant)
                changes = [random_change(rng, plant, view) for _ in range(rng.choice([1, 1, 2]))]
                made.append((plant, commit(live.chain, plant, *changes)["revision"]))
        except ApiError as error:
            assert error.status in (403, 409, 422), error
        conflicts += assert_agreement(live)
    assert len(made) >= 15
    assert conflicts > 0

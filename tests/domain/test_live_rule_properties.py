"""Random changes, mishaps and spoilt plans under each rule of the floor and of supply, alone and mixed."""

from random import Random

import msgspec
import pytest

from domain import live
from domain.explain.lateness import explain_demands
from domain.live import ChangeError, Edit, LiveModel, RuleViolationError
from domain.live.changes import Started, Yielded
from domain.model.plan import Plan
from domain.rules import check
from domain.scheduling.availability import draft
from domain.scheduling.slots import Slots
from tests.domain.drawn import random_change, random_supply_change, ruled_model
from tests.domain.test_live_properties import assert_agrees_with_the_checker, state
from tests.random_networks import NEW_RULES

DRAWS = [(0, [rule]) for rule in NEW_RULES]
DRAWS += [(seed, Random(seed).sample(NEW_RULES, 5 + seed % 14)) for seed in (0, 2, 4, 8, 11, 13, 112, 128)]


@pytest.fixture(scope="module", params=DRAWS, ids=lambda draw: "+".join(draw[1])[:40])
def drawn(request):
    return ruled_model(*request.param), request.param[0]


def fresh(drawn):
    return Random(drawn[1]), LiveModel(drawn[0].network, drawn[0].plan)


def test_random_changes_keep_the_model_the_checker_and_a_replay_in_step(drawn):
    (random, model), (_, replica), edits = fresh(drawn), fresh(drawn), []
    first = state(model)
    for _ in range(16):
        before, change = state(model), random.choice([random_change, random_supply_change])(random, model)
        try:
            outcome = live.resolve(model, [change])
        except (ChangeError, RuleViolationError):
            outcome = None
        assert state(model) == before
        if outcome:
            model.apply(outcome.edit)
            edits.append(msgspec.json.decode(msgspec.json.encode(outcome.edit), type=Edit))
            assert_agrees_with_the_checker(model)
    for edit in edits:
        replica.apply(edit)
    assert edits and state(replica) == state(model)
    for edit in reversed(edits):
        model.apply(edit.inverse())
    assert state(model) == first


def mishap(random, model):
    campaign = model.schedule.campaigns[random.choice(sorted(model.campaigns.keys() - model.network.fixed))]
    start = random.uniform(campaign.start, campaign.emptied)
    stop = campaign.routing.facilities[0], start, start + random.choice([2, 30])
    product = campaign.outputs[0].product
    mishaps = [
        [live.AddDowntime(*stop)],
        [live.AddDowntime(*stop, pauses=False)],
        [Started(campaign.name), Yielded(campaign.name, campaign.yielded(product) / 2, product)],
    ]
    for name in random.sample(sorted(model.supplies), min(1, len(model.supplies))):
        mishaps += [[live.ReportSupply(name, hours=40)], [live.ReportSupply(name, received=1)]]
    return random.choice(mishaps)


def test_after_each_mishap_a_repair_leaves_a_valid_plan_whose_lateness_has_reasons(drawn):
    random, model = fresh(drawn)
    for _ in range(2):
        if not model.campaigns.keys() - model.network.fixed:
            break
        model.apply(live.resolve(model, mishap(random, model)).edit)
        before, proposal = state(model), live.repair(model)
        assert state(model) == before
        model.apply(proposal.edit)
        assert model.violations == []
        assert_agrees_with_the_checker(model)
    late = explain_demands(model.network, model.plan, check(model.network, model.plan))
    assert all(demand.reasons for demand in late)


def test_a_spoilt_plan_is_repaired(drawn):
    random, model = fresh(drawn)

    def spoilt(rows, *faults):
        return [row.model_copy(update=random.choice([*faults, *[{}] * 8])) for row in rows]

    plan, supply_faults = model.plan, ({"hour": -9.0}, {"hour": 1e5}, {"hour": 50.0}, {"quantity": 333.3})
    broken = Plan(
        campaigns=spoilt(
            plan.campaigns, {"start_hour": 30.0}, {"batch_size": 1e4}, {"hold": 60.0}, {"hold": 0.0}
        ),
        deliveries=plan.deliveries,
        shipments=spoilt(plan.shipments, *supply_faults, {"lane": "gone"}),
        purchase_orders=spoilt(plan.purchase_orders, *supply_faults, {"supplier": "gone"}),
    )
    assert check(model.network, live.repair_plan(model.network, broken)).violations == ()
    assert live.repair_plan(model.network, plan) == plan


def test_a_slot_breaks_no_rule_but_those_of_stock(drawn):
    random, model = fresh(drawn)
    for routing in model.network.tables.routings:
        extra = draft(model.network, "extra", routing.routing, routing.fewest_batches)
        extra = extra.changed(hold=7.0 * extra.stays)
        slots, hour = Slots(model.schedule, extra), random.randrange(300)
        for start in {slots.earliest(hour), slots.latest(hour)} - {None}:
            with model.trial():
                model.put("extra", live.Assignment.of(extra.at(start).campaign))
                assert [c for c in model.violations if not (c.product or c.store)] == []

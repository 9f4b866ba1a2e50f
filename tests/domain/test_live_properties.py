from random import Random

import msgspec
import pytest

from domain import live
from domain.live import ChangeError, Edit, LiveModel, RuleViolationError
from domain.model.network import Network
from domain.rules import check
from tests.domain.drawn import random_change, valid_model


def state(model):
    rows = {table: sorted(map(repr, rows)) for table, rows in model.network.tables if table != "settings"}
    return model.plan, rows, dict(model.displaced)


def assert_agrees_with_the_checker(model):
    verdict = check(Network(model.network.tables), model.plan)
    assert sorted(model.violations, key=repr) == sorted(verdict.violations, key=repr)
    found = model.conflicts + model.warnings
    assert sorted(found, key=repr) == sorted(verdict.violations + verdict.warnings, key=repr)
    assert set(model.warnings) <= set(verdict.warnings)
    assert model.cost == pytest.approx(verdict.cost)


@pytest.mark.parametrize("seed", range(20))
def test_random_changes_keep_the_model_the_checker_and_a_replay_in_step(seed):
    random, model = Random(seed), valid_model(seed)
    replica, first, edits = LiveModel(model.network, model.plan), state(model), []
    for _ in range(25):
        changes, before, cost = (
            [random_change(random, model) for _ in range(random.choice([1, 1, 2]))],
            state(model),
            model.cost,
        )
        try:
            outcome = live.resolve(model, changes)
        except (ChangeError, RuleViolationError):
            outcome = None
        assert state(model) == before
        if outcome:
            model.apply(outcome.edit)
            edits.append(msgspec.json.decode(msgspec.json.encode(outcome.edit), type=Edit))
            assert outcome.ripple.cost_change == pytest.approx(model.cost - cost, abs=1e-6)
        assert_agrees_with_the_checker(model)
    assert edits
    for edit in edits:
        replica.apply(edit)
    assert state(replica) == state(model)
    assert_agrees_with_the_checker(replica)
    for edit in reversed(edits):
        model.apply(edit.inverse())
    assert state(model) == first
    assert_agrees_with_the_checker(model)


@pytest.mark.parametrize("seed", range(20))
def test_the_start_that_a_refusal_offers_is_accepted(seed):
    random, model, offers = Random(seed), valid_model(seed), 0
    for name in sorted(model.campaigns.keys() - model.network.fixed):
        try:
            live.resolve(model, [live.Move(name, random.randrange(-50, 450))])
        except RuleViolationError as refusal:
            outcome = live.resolve(model, [live.Move(name, refusal.nearest_start)])
            assert all(change.campaign == name for change in outcome.edit.campaigns)
            offers += 1
    assert offers


@pytest.mark.parametrize("seed", range(30))
def test_a_breakdown_is_repaired_at_no_higher_cost_than_pushing_later(seed):
    random, model = Random(seed), valid_model(seed)
    booking = model.campaigns[random.choice(sorted(model.campaigns.keys() - model.network.fixed))]
    facility = model.network.routings[booking.routing].facilities[0]
    model.apply(
        live.resolve(
            model, [live.AddDowntime(facility, booking.start_hour + 1, booking.start_hour + 73)]
        ).edit
    )
    before = state(model)
    baseline, repair = live.push_later(model), live.repair(model)
    assert state(model) == before
    assert repair.cost_change <= baseline.cost_change + 1e-4 or baseline.conflicts_left
    model.apply(repair.edit)
    assert model.conflicts == []
    assert_agrees_with_the_checker(model)


@pytest.mark.parametrize("seed", range(5))
def test_an_improvement_stays_in_its_plant_and_saves_what_it_says(seed):
    model = valid_model(seed)
    cost, (proposal,) = model.cost, live.improve(model, "north", price=0)
    model.apply(proposal.edit)
    verdict = check(model.network, model.plan)
    assert verdict.valid
    assert proposal.plants == ("north",)
    assert verdict.cost == pytest.approx(cost + proposal.cost_change)
    assert verdict.cost < cost

"""Promises, pegging and the roll on synthetic networks with every rule, alone and mixed."""

from random import Random

import pytest

from domain.live import LiveModel, resolve
from domain.live.changes import Promise
from domain.live.deliveries import retime_deliveries
from domain.live.orders import quote
from domain.model.clock import TIME_TOLERANCE
from domain.model.plan import fixed_plan
from domain.model.validation import validate
from domain.promising.status import promise_statuses
from domain.rolling.export import Export
from domain.rolling.intake import take_export
from domain.rolling.preparing import repaired
from domain.rolling.roll import roll
from domain.rules import check
from domain.rules.storage import settled
from domain.tracing.explosion import explode, where_used
from domain.tracing.pegging import Tracer
from tests.optimizer.solving import decoded, searched
from tests.random_networks import FEATURES, NEW_RULES, mixed_network, random_network

# With the others, no plan need be valid, or the orders are promised already.
_OLD = [name for name in FEATURES if name not in ("conflicts", "mandates", "promises", "continuous")]
CASES = [*NEW_RULES, *range(25)]


def drawn_network(case, random):
    """One whose fixed campaigns have no conflict of their own."""
    while True:
        seed, features = random.random(), [name for name in _OLD if random.random() < 0.4]
        if case in NEW_RULES:
            network = random_network(seed, features, rules=[case])
        else:
            network = mixed_network(seed, features=features)
        if not check(network, fixed_plan(network)).warnings:
            return network


def with_promises(case, seed=0):
    """A plan that is made of promises' chains alone. Checks each quote, and each booking."""
    network = drawn_network(case, random := Random(f"{case} {seed}"))
    model, booked = LiveModel(network, fixed_plan(network)), []
    for number in range(8):
        product = random.choice(sorted(network.makers))
        site, life = random.choice(network.sites_of(product)), network.products[product].shelf_life
        order = product, random.randrange(1, 40), random.randrange(150)
        terms = {"site": site, "min_life": random.choice([0, life / 3])}
        before = model.plan
        found = quote(model, *order, **terms)
        assert model.plan == before and (found.limits or found.hour == pytest.approx(order[2]))
        if found.hour is not None:
            model.apply(resolve(model, [Promise(f"N{number}", *order, found.hour, **terms)]).edit)
            booked.append(f"N{number}")
            assert [v.message for v in check(model.network, model.plan).violations] == []
            assert {*before.shipments, *before.purchase_orders} <= {
                *model.plan.shipments,
                *model.plan.purchase_orders,
            }
    assert {s.demand for s in promise_statuses(model.schedule) if s.kept} >= set(booked)
    return model, booked


def level_at(model, stock, hour):
    levels = settled(model.schedule.ledger(stock.product, stock.site).levels)
    return [0.0, *(level for at, level in levels if at <= hour + TIME_TOLERANCE)][-1]


def cost_of(model, name):
    schedule = model.schedule
    return (schedule.shipments.get(name) or schedule.purchase_orders[name]).price


def check_roll(evening, morning, cut):
    """The rest of the plan is as it was: its stock, what it leaves of each demand, and its prices."""
    validate(morning.network.tables)
    seen = (
        -1 if evening.conflicts else evening.network.horizon - cut
    )  # what lay beyond the old horizon was not judged
    assert [v.message for v in morning.conflicts if v.rule != "storage" or v.hour <= seen] == []
    for stock in evening.network.stocks:
        for hour in (0, 7, 30, 100):
            was, now = level_at(evening, stock, cut + hour), level_at(morning, stock, hour)
            assert now == pytest.approx(was, abs=1e-6), (stock.label, hour)

    def unmet(model, name):
        return model.network.demands[name].quantity - sum(q for _, q in model.deliveries.get(name, ()))

    for name, demand in morning.network.demands.items():
        assert not demand.quantity or unmet(morning, name) == pytest.approx(unmet(evening, name), abs=1e-6)
    for name in morning.supplies:
        assert cost_of(morning, name) == cost_of(evening, name)


@pytest.mark.parametrize("case", CASES)
def test_promises_hold_through_quiet_nights(case, seed=0):
    model, booked = with_promises(case, seed)
    for name in booked:
        demand = model.network.demands[name]
        pegs = Tracer(model.schedule).sources_of_demand(name)
        assert sum(peg.quantity for peg in pegs if peg.demand == name) == pytest.approx(demand.quantity)
        assert "shortage" not in {peg.source for peg in pegs}
        assert all(bool(peg.shipments) >= (peg.site != peg.from_site) for peg in pegs)
    for product in model.network.products:
        assert all(
            line.level for line in explode(model.network, product, 1) + where_used(model.network, product)
        )
    retime_deliveries(model, model.network.products)
    assert not model.violations
    pass_quiet_nights(model)


@pytest.mark.parametrize("case", ["stays", "release", "netting", "sites", *range(12)])
def test_a_searched_plan_holds_through_quiet_nights_and_the_search_takes_the_rolled_network(case, seed=0):
    network = drawn_network(case, Random(f"searched {case} {seed}"))
    plan, verdict = searched(network)
    assert verdict.valid
    model = pass_quiet_nights(LiveModel(network, plan))
    assert [violation.message for violation in decoded(model.network)[1].violations] == [] or _needs_room(
        model
    )


def _needs_room(model):
    """What is under way may have to be drawn off in time, which a first plan need not do."""
    return any(v.rule == "storage" for v in check(model.network, fixed_plan(model.network)).violations)


def pass_quiet_nights(model):
    for cut in (24, 17, 24, 31, 24, 24):
        evening, model = model, roll(model, model.network.clock.moment(cut)).model
        lost_links = [
            name
            for name in model.campaigns.keys() & evening.campaigns.keys()
            if model.schedule.placement(name).run[3:] != evening.schedule.placement(name).run[3:]
            and not model.schedule.campaigns[name].routing.as_run_of
        ]
        if lost_links:  # these get their setup back, and the night repairs what that breaks
            assert not repaired(model).violations
            continue
        check_roll(evening, model, cut)
        listed = [
            row.model_copy(update={"source": "", "reference": "", "aged_from": None}) if row.source else row
            for row in model.network.tables.receipts
        ]
        again = take_export(model, Export(None, {"receipts": listed}, {"receipts": ["product"]}))
        assert sum(r.quantity for r in again.network.tables.receipts) == pytest.approx(
            sum(r.quantity for r in listed)
        )
        assert again.supplies == model.supplies and len(again.conflicts) <= len(model.conflicts)
    return model

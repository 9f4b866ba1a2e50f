"""The causes of lateness that the floor, sites, lanes and suppliers bring."""

import pytest

from domain import live
from domain.explain.lateness import explain_demands
from domain.live import Assignment
from domain.model.plan import Plan
from domain.rules import check
from tests.domain.small import line, network, plan
from tests.domain.test_live_floor import DAYS, commit, vessel
from tests.domain.test_live_supply import chain, planned


def reasons(net, chosen=None):
    """The first of each kind."""
    verdict = check(net, chosen := chosen or Plan())
    assert verdict.valid
    return {reason.kind: reason for reason in reversed(explain_demands(net, chosen, verdict)[0].reasons)}


def by(hour, **cells):
    return {"due": hour, "deadline": hour, **cells}


def depot(hour, **lane):
    return network(
        demand=by(hour, site="Port"),
        stocks=[{"product": "paint", "site": "north", "initial_stock": 10}],
        lanes=[{"lane": "L", "product": "paint", "from": "north", "to": "Port", "time": 10, **lane}],
    )


SHIFTS = {"facility": {"calendar": "days"}, "shifts": DAYS}
RELEASED = {"bom": [line("mix", "paint", "output", fraction=0, release_time=24)]}
BOUGHT = {"products": [{"product": "oil"}], "bom": [line("mix", "oil", "input")]}
OFFER = {"supplier": "Oilco", "product": "oil"}


@pytest.mark.parametrize(
    ("net", "kind", "words", "plants"),
    [
        (network(demand=by(7), **SHIFTS), "shift", "mixer is open for only 1 hours", ("north",)),
        (
            network(demand=by(90, quantity=50), routing={"can_pause": False}, **SHIFTS),
            "shift",
            "at most 8 hours at a time",
            ("north",),
        ),
        (network(demand=by(20), **RELEASED), "release", "released only 24 hours after", ()),
        (network(demand=by(20), routing={"valid_from": 19}), "validity", "valid only from", ("north",)),
        (network(demand=by(20), routing={"valid_until": 1}), "validity", "valid only until", ("north",)),
        (
            network(demand=by(20, quantity=30), product={"max_stock": 15}),
            "storage",
            "the stock of paint has no room",
            ("north",),
        ),
        (
            network(demand=by(1, min_life=40), product={"shelf_life": 40, "initial_stock": 10}),
            "life",
            "less than the 40 hours",
            (),
        ),
        (
            network(demand=by(1, complete=True), product={"initial_stock": 6}),
            "complete",
            "just 6 of its 10",
            (),
        ),
        (depot(9), "transport", "takes 10 hours from north to Port", ()),
        (depot(40, start_days="Wed"), "days", "leaves north for Port only on Wed", ()),
        (depot(40), "room", "10 of paint lies at north, and could leave", ()),
        (depot(40, trip_cost=1e8), "cheaper", "costs 100,000,000", ("north",)),
        (depot(40, to="Hub"), "site", "to spare at north, but no lane leads from there to Port", ()),
        (
            network(demand=by(20), suppliers=[OFFER | {"lead_time": 30}], **BOUGHT),
            "purchase_lead",
            "Oilco cannot deliver oil before",
            (),
        ),
        (
            network(demand=by(20), suppliers=[OFFER | {"delivery_days": "Fri"}], **BOUGHT),
            "days",
            "Oilco delivers oil only on Fri",
            (),
        ),
    ],
)
def test_an_unmet_demand_is_told_its_cause(net, kind, words, plants):
    reason = reasons(net)[kind]
    assert words in reason.message and reason.plants == plants


def test_a_held_vessel_is_named():
    net = vessel(demand=by(30))
    found = reasons(net, Plan(campaigns=[Assignment("tank", 0, 1, 5, 40).named("V")]))
    assert "tank holds the base of campaign V until" in found["hold"].message
    assert (found["hold"].facility, found["hold"].plants) == ("tank", ("north",))


def test_a_forbidden_changeover_and_a_busy_crew_are_named():
    barred = [{"matrix": "m", "from": "nut", "to": "*", "forbidden": True}]
    net = network(demand=by(30), facility={"matrix": "m", "initial_family": "nut"}, changeovers=barred)
    assert reasons(net)["changeover"].facility == "mixer"
    net = network(
        demand=by(30),
        routing={"setup_time": 1},
        resources=[{"resource": "crew", "capacity": 0}],
        resource_use=[{"routing": "mix", "resource": "crew", "amount": 1, "during": "setup"}],
    )
    assert reasons(net)["resource"].resource == "crew"


def test_a_late_campaign_tells_of_the_night_and_of_its_release():
    net = network(demand={"due": 30, "quantity": 50}, **SHIFTS)
    found = reasons(net, plan(("A", "mix", 6, 5), deliveries=[("D", 32, 50)]))
    assert "stands still for 16 hours: mixer is closed" in found["shift"].message
    net = network(demand={"due": 20})
    net = net.replace(bom=(net.tables.bom[0].model_copy(update={"release_time": 24}),))
    assert "release" in reasons(net, plan(("A", "mix", 0, 1), deliveries=[("D", 26, 10)]))


def test_lateness_is_followed_back_through_a_truck():
    model = planned()
    commit(model, live.ReportSupply("S", hours=5))
    model.apply(live.push_later(model).edit)
    assert reasons(model.network, model.plan)["actuals"].shipment == "S"
    model = planned()
    commit(model, live.ReportSupply("P", hours=5))
    model.apply(live.push_later(model).edit)
    found = reasons(model.network, model.plan)
    assert found["fixed"].purchase == "P" and "with shipment S" in found["material"].message


def test_lanes_both_ways_and_a_recycle_do_not_loop():
    net = chain()
    down = net.lanes["up"].model_copy(update={"lane": "down", "from_": "north", "to": "south"})
    assert "room" in reasons(net.replace(lanes=(*net.tables.lanes, down)))
    culture = [line("mix", "culture", role, recycle=role == "output") for role in ("input", "output")]
    net = network(demand={}, products=[{"product": "culture"}], bom=culture)
    assert "of culture, but that much is never to spare" in reasons(net)["material"].message

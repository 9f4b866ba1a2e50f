"""Batch sizes, holds, shipments and purchase orders in the log, the plants' models, merges and redaction."""

from random import Random
from typing import get_args

import msgspec
import pytest

from agents.actors.reduction import Reduction
from agents.actors.replica import model_of
from agents.redaction import PUBLIC_RULES, redact_violation
from agents.workflows.merging import merge
from domain.live import LiveModel
from domain.live.edit import PurchaseTerms, ShipmentTerms
from domain.model.plan import with_names
from domain.model.tables import ROW_MODELS
from domain.rules.findings import Rule, Violation
from events.audit.queries import differences
from events.audit.wording import describe_edit
from events.schema.edits import live_edit, stored_edits
from events.schema.payloads import StoredEdit
from events.schema.state import PLAN_TABLES
from gateway.api.redaction import PUBLIC_TABLES
from tests.agents.states import edited, published
from tests.chain import PASTE
from tests.domain.random_plans import plan_of, random_decision
from tests.random_networks import mixed_network
from tests.sited_chain import SUPPLIER, sited_network, sited_plan


@pytest.fixture
def state():
    return published(sited_network(), sited_plan())


def test_the_log_keeps_a_whole_plan(state):
    model = model_of(state)
    assert model.plan == LiveModel(sited_network(), sited_plan()).plan
    assert (model.conflicts, len(model.supplies), model.campaigns["M1"].hold) == ([], 9, 20)


def test_edits_and_their_inverses_are_stored_whole(state):
    model = model_of(state)
    with model.trial() as trial:
        model.put("M1", msgspec.structs.replace(model.campaigns["M1"], batch_size=None, hold=22.0))
        model.put_supply("S1", ShipmentTerms("resin road", 21, 20))
        model.put_supply("P1", None)
        model.put_supply("T3", PurchaseTerms(SUPPLIER, "oil", "", 9, 25))
        edit, plan = trial.edit(), model.plan
    after = edited(state, stored_edits(edit))
    assert model_of(after).plan == plan
    assert "shipments S1: hour 20 → 21" in map(describe_edit, differences(state, after))
    assert edited(after, stored_edits(live_edit(stored_edits(edit)).inverse())) == state


@pytest.mark.parametrize("seed", range(60))
def test_a_plants_model_has_every_plants_stock_movements_and_no_foreign_name(seed):
    network, random = mixed_network(seed), Random(seed)
    rows = [random_decision(random, network, f"N{number}") for number in range(14)]
    state = published(network, with_names(network, plan_of(network, rows)))
    whole = model_of(state).schedule
    for plant in network.plants:
        seen = model_of(Reduction(state, plant).state(state)).schedule
        foreign = {name for name, row in network.facilities.items() if row.plant != plant}
        assert foreign.isdisjoint(seen.network.facilities)
        assert seen.network.site_owners == network.site_owners
        for product in network.products:
            for site, ledger in whole.ledgers(product).items():
                assert seen.ledger(product, site).movements == ledger.movements


def test_another_plants_calendar_has_no_name(state):
    reduced = Reduction(state, PASTE).state(state)
    assert "filler" not in str(reduced)
    assert model_of(reduced).schedule.campaigns["F1"].yield_times == [55, 60]


def renamed(plan, **hours):
    """As a search gives it: the shipments have each other's names, and some leave at other hours."""
    names = [row.shipment for row in reversed(plan.shipments)]
    shipments = [
        row.model_copy(update={"shipment": name, "hour": hours.get(row.shipment, row.hour)})
        for name, row in zip(names, plan.shipments, strict=True)
    ]
    return plan.model_copy(update={"shipments": tuple(shipments)})


def moving(state, name, hour):
    return StoredEdit("shipments", state.shipments[name], state.shipments[name] | {"hour": hour})


def test_a_moved_shipment_is_carried_into_a_result_or_clashes(state):
    present = edited(state, [moving(state, "S1", 22.0)])
    merged = merge(state, present, renamed(sited_plan()))
    assert (len(merged.carried), merged.clashes, len(merged.model.supplies)) == (1, [], 9)
    assert merged.model.supplies["S1"].hour == 22
    clashes = merge(state, present, renamed(sited_plan(), S1=24.0)).clashes
    assert [clash["edit"].new["shipment"] for clash in clashes] == ["S1"]


def test_a_shipment_that_was_fixed_meanwhile_keeps_its_name_and_a_vessel_its_hold(state):
    firm = {"shipment": "S1", "lane": "resin road", "departure": 20.0, "quantity": 20.0}
    vessel = {"campaign": "M1", "routing": "via-mill-a", "start": 30.0, "batches": 1, "batch_size": 20.0}
    present = edited(state, [StoredEdit("fixed_shipments", new=firm), StoredEdit("fixed", new=vessel)])
    merged = merge(state, present, renamed(sited_plan()))
    assert (merged.clashes, len(merged.model.supplies)) == ([], 9)
    assert (merged.model.supplies["S1"].hour, merged.model.campaigns["M1"].hold) == (20, 20)


def test_each_rule_and_table_is_public_or_known_to_be_private():
    """A new one is private until someone has read what it tells of facilities and routings."""
    rules = "name fixed size overlap downtime days shift exclusion changeover validity"
    assert set(get_args(Rule)) - PUBLIC_RULES == set(rules.split())
    tables = """facilities routings campaigns fixed downtimes families changeovers plants shifts holidays
        resources resource_limits resource_use exclusions targets stores mandates blocks lots
        closed_campaigns booked_receipts booked_deliveries promise_causes consumed_forecasts"""
    assert {*ROW_MODELS, *PLAN_TABLES} - PUBLIC_TABLES == set(tables.split())


def test_a_private_rule_is_told_whole_of_a_shipment():
    violation = Violation("days", "Shipment S1 on road leaves on a Sunday.", shipment="S1")
    assert redact_violation(violation) == violation

"""Shipments and purchase orders in the live plan."""

import pytest

from domain import live
from domain.live import Assignment, ChangeError, LiveModel, PurchaseTerms, RuleViolationError, ShipmentTerms
from domain.model.plan import Plan
from tests.domain.small import line, network, route
from tests.domain.test_live_floor import commit, repaired


def chain(lane=None, supplier=None, **tables):
    """South buys oil and makes base; a truck takes that to north in 10 hours, which makes paint of it."""
    return network(
        facilities=[{"facility": "kettle", "plant": "south"}],
        products=[{"product": "base"}, {"product": "oil"}],
        bom=[line("cook", "base", "output"), line("cook", "oil", "input"), line("mix", "base", "input")],
        routings=[route("cook", "kettle")],
        lanes=[{"lane": "up", "product": "base", "from": "south", "to": "north", "time": 10, **(lane or {})}],
        suppliers=[
            {"supplier": "Oilco", "product": "oil", "lead_time": 5, "multiple": 5, **(supplier or {})}
        ],
        demand={"quantity": 20, "due": 34},
        **tables,
    )


def planned(**cells):
    plan = Plan(
        campaigns=[Assignment("cook", 16, 2).named("K"), Assignment("mix", 30, 2).named("M")],
        shipments=[ShipmentTerms("up", 20, 20).named("S")],
        purchase_orders=[PurchaseTerms("Oilco", "oil", "", 16, 20).named("P")],
        deliveries=[{"demand": "D", "hour": 34, "quantity": 20}],
    )
    model = LiveModel(chain(**cells), plan)
    assert model.conflicts == []
    return model


def test_a_shipment_belongs_to_its_sender_and_a_purchase_to_a_plant_that_draws_it():
    model = planned()
    assert commit(model, live.FixSupply("S")).plants == ("south",)
    assert commit(model, live.MoveSupply("P", 8), live.ResizeSupply("P", 25)).plants == ("south",)
    assert model.supplies["P"] == PurchaseTerms("Oilco", "oil", "", 8, 25)
    with pytest.raises(RuleViolationError, match="Shipment S is fixed"):
        commit(model, live.CancelSupply("S"))
    outcome = commit(model, live.UnfixSupply("S"), live.CancelSupply("S"))
    assert [hit.campaign for hit in outcome.ripple.campaigns] == ["M"]
    model.apply(live.undo(model, outcome.edit).edit)
    assert "S" in model.network.fixed_shipments and not model.conflicts


def test_what_a_depot_holds_or_sends_needs_the_token_of_its_owner():
    net = chain(stocks=[{"product": "base", "site": "Port"}], depots=[{"depot": "Port", "plant": "north"}])
    away = net.tables.lanes[0].model_copy(update={"lane": "away", "from_": "Port", "to": "south"})
    model = LiveModel(net.replace(lanes=(*net.tables.lanes, away)), Plan())
    assert commit(model, live.CorrectStock("base", 7, "Port")).plants == ("north",)
    assert commit(model, live.AddShipment("away", 3, 7)).plants == ("north",)
    with pytest.raises(ChangeError, match="give the site"):
        commit(model, live.AddDemand("E", "base", 1, 50))
    commit(model, live.AddDemand("E", "base", 7, 5, site="south", complete=True, customer="Acme"))
    commit(model, live.ChangeDemand("E", late_cost=3))
    assert model.deliveries["E"] == ((13, 7),) and model.network.demands["E"].customer == "Acme"


@pytest.mark.parametrize(
    ("change", "words", "nearest"),
    [
        (live.MoveSupply("S", 10), "Shipment S lacks 20 of base at south", 20),
        (live.MoveSupply("S", 30), "leaves on a Tue", 24 - 1 / 60),
        (live.AddPurchase("Oilco", "oil", 1, 5), "cannot deliver before", 5),
        (live.ResizeSupply("P", 22), "only multiples of 5", None),
    ],
)
def test_a_refusal_names_the_rule_and_the_nearest_time(change, words, nearest):
    with pytest.raises(RuleViolationError, match=words) as refusal:
        commit(planned(lane={"start_days": "Mon"}), change)
    assert refusal.value.nearest_start == nearest


@pytest.mark.parametrize(
    "change",
    [
        live.AddShipment("down", 1, 1),
        live.AddShipment("up", 1, -1),
        live.AddShipment("up", 21, 1, "K"),
        live.Add("mix", 90, 1, "S"),
        live.AddPurchase("Nobody", "oil", 9, 5),
        live.MoveSupply("K", 3),
        live.ReportSupply("S"),
        live.ReportSupply("S", hours=-11),
        live.ReportSupply("S", received=21),
    ],
)
def test_a_change_that_makes_no_sense_is_an_error(change):
    with pytest.raises(ChangeError):
        commit(planned(), change)


def test_a_late_purchase_ripples_through_the_truck_to_the_customer():
    model = planned(lane={"start_days": "Mon|Wed"}, supplier={"lead_time": 16, "unit_cost": 1e5})
    ripple = commit(model, live.ReportSupply("P", hours=6)).ripple
    assert [(hit.campaign, hit.delay_hours, hit.path) for hit in ripple.campaigns] == [
        ("K", 6, ("P",)),
        ("M", 28, ("P", "K", "S")),
    ]
    assert [(hit.shipment, hit.plant, hit.delay_hours) for hit in ripple.starved_shipments] == [
        ("S", "south", 28)
    ]
    assert [(late.demand, late.delay_hours) for late in ripple.demands] == [("D", 28)]
    repaired(model)
    assert (model.supplies["S"].hour, model.campaigns["M"].start_hour) == (48, 58)


def test_a_plant_may_move_a_campaign_that_its_trucks_wait_for():
    model = planned()
    commit(model, live.Move("K", 20))
    assert [model.plants_of(conflict) for conflict in model.conflicts] == [["south"]]
    model.apply(live.propose(model, "south")[0].edit)
    assert live.plants_in_conflict(model) == ["north"]


def test_spare_stock_is_shipped_in_place_of_a_late_truck():
    model = planned(stocks=[{"product": "base", "site": "south", "initial_stock": 20}])
    assert commit(model, live.ReportSupply("S", hours=50)).ripple.plants == ("north",)
    assert repaired(model).method == "ship or buy what is late"
    assert model.supplies["shipment-2"] == ShipmentTerms("up", 20, 20) and model.deliveries["D"] == (
        (34, 20),
    )
    with pytest.raises(RuleViolationError, match="under way"):
        commit(model, live.UnfixSupply("S"))


def test_a_short_purchase_shrinks_the_chain_or_is_bought_again():
    model = planned()
    commit(model, live.ReportSupply("P", received=12))
    (smaller,) = live.push_later(model).edit.supplies
    assert smaller.after == ShipmentTerms("up", 20, 10)
    repaired(model)
    assert model.supplies["purchase-2"].quantity == 10 and model.deliveries["D"] == ((34, 20),)


def test_a_truck_that_the_roll_made_receipts_is_still_reported_by_its_name():
    cells = {"product": "base", "site": "north", "time": 4, "reference": "S9"}
    model = planned(
        receipts=[{**cells, "quantity": 6, "aged_from": -9}, {**cells, "quantity": 2, "aged_from": -7}]
    )
    commit(model, live.ReportSupply("S9", hours=3, received=4))
    assert [(r.time, r.quantity, r.aged_from) for r in model.network.tables.receipts] == [
        (7, 3, -9),
        (7, 1, -7),
    ]


def test_an_improvement_buys_no_more_and_no_sooner_than_is_needed():
    model = planned(supplier={"unit_cost": 1})
    commit(model, live.ResizeSupply("P", 40), live.AddPurchase("Oilco", "oil", 100, 5, purchase="Q"))
    model.apply(live.improve(model, "south", price=0)[0].edit)
    assert model.supplies["P"].quantity == 20 and "Q" not in model.supplies

"""The roll, exports, actuals and master data under the rules of the plant floor and between plants."""

import pytest

from domain.live import AddDowntime, ChangeError, LiveModel, resolve, undo
from domain.live.changes import Finished, Late, RetireRow, SetRow, Yielded
from domain.model.plan import Campaign, PurchaseOrder, Shipment
from domain.model.tables import ROW_MODELS
from domain.rolling.export import Export
from domain.rolling.preparing import prepare
from tests.domain.small import line, network, plan
from tests.domain.test_chains import DAY_SHIFT, lane, with_base
from tests.domain.test_live_properties import state


def night(model, hours=24, **tables):
    rows = {table: [ROW_MODELS[table](**row) for row in given] for table, given in tables.items()}
    columns = {table: list(given[0]) if given else [] for table, given in tables.items()}
    return prepare(model, Export(None, rows, columns), model.network.clock.moment(hours)).model


def changed(model, *changes):
    model.apply(resolve(model, changes).edit)
    return model


def receipts(model):
    hour = model.network.clock.hour
    rows = model.network.tables.receipts
    return [(r.reference, r.quantity, hour(r.time), r.aged_from and hour(r.aged_from)) for r in rows]


def released_after(hours, **amendments):
    net = network(**amendments)
    return net.replace(bom=(net.tables.bom[0].model_copy(update={"release_time": hours}),))


def full_vessel():
    """The kettle, on a day shift, holds 25 from hour 10. The mixer takes 10 of it at 12, and 10 at 40."""
    net = with_base(
        {"shelf_life": 50}, {"stays": True}, {"batch_size": 30, "min_batch_size": 5, "cleanup_time": 1}
    )
    net = net.replace(
        shifts=(ROW_MODELS["shifts"](**DAY_SHIFT),),
        facilities=(
            net.tables.facilities[0],
            net.tables.facilities[1].model_copy(update={"calendar": "days"}),
        ),
    )
    vessel = Campaign(campaign="V", routing="cook", start_hour=8, batches=1, batch_size=25, hold=30)
    planned = plan(("A", "mix", 12, 1), ("B", "mix", 40, 1))
    return night(LiveModel(net, planned.model_copy(update={"campaigns": (vessel, *planned.campaigns)})))


def test_a_full_vessel_keeps_its_contents_their_age_and_its_hold():
    model = full_vessel()
    for hours in (0, 10):
        model = night(model, hours)
        vessel = model.schedule.campaigns["V (held)"]
        assert (vessel.yielded("base"), vessel.emptied) == pytest.approx((15, 16 - hours), abs=1e-6)
        assert model.network.vessel_ages["V (held)"] == -14 - hours
        assert not (model.network.products["base"].initial_stock or model.conflicts or model.warnings)
    model = night(model)
    assert not model.campaigns and len(model.network.routings) == 2 and set(model.network.closed) == {*"VAB"}


def test_an_actual_for_the_campaign_that_filled_a_vessel_corrects_the_contents():
    model = changed(full_vessel(), Yielded("V", 22))
    assert model.schedule.campaigns["V (held)"].yielded("base") == pytest.approx(12)
    with pytest.raises(ChangeError, match="only what is left"):
        changed(model, Late("V (held)", 2))
    model = changed(model, Finished("V", 1, at=9))
    assert "V (held)" not in model.campaigns and model.schedule.campaigns["V"].emptied == pytest.approx(16)
    assert not model.network.products["base"].initial_stock


def test_output_that_awaits_release_is_a_receipt_that_actuals_correct_and_exports_leave():
    model = night(LiveModel(released_after(21.0), plan(("C", "mix", 0, 3))), receipts=[])
    assert receipts(model) == [("C", 10, 1, None), ("C", 10, 3, None)]
    before, edit = state(model), resolve(model, [Yielded("C", 24)]).edit
    model.apply(edit)
    assert [row[1] for row in receipts(model)] == [8, 8] and model.network.products[
        "paint"
    ].initial_stock == 8
    model.apply(undo(model, edit).edit)
    assert state(model) == before


def test_a_closed_campaign_with_a_start_up_loss_takes_actuals():
    net = network(
        products=[{"product": "oil", "initial_stock": 50}], bom=[line("mix", "oil", "input", startup_loss=2)]
    )
    model = changed(night(LiveModel(net, plan(("C", "mix", 0, 3)))), Finished("C", 2, complete=True))
    assert [row.initial_stock for row in model.network.tables.products] == [20, 28]


def test_a_breakdown_that_has_passed_moves_no_release():
    net = released_after(24.0, facility={"calendar": "days"}, shifts=[DAY_SHIFT])
    model = changed(LiveModel(net, plan(("C", "mix", 8, 6))), AddDowntime("mixer", 11, 13))
    arrivals = [(hour - 24, level) for hour, level in model.schedule.ledger("paint").levels]
    assert night(model).schedule.ledger("paint").levels == arrivals


def test_a_line_that_is_left_set_up_overnight_costs_no_second_setup():
    cells = {"setup_time": 1, "setup_cost": 70, "max_idle": 20}
    model = LiveModel(network(routing=cells), plan(("A", "mix", 15, 1), ("B", "mix", 30, 1)))
    assert (model.cost, night(model).cost) == (70, 0)


def test_a_late_batch_of_a_part_full_campaign_delays_the_rest():
    net = network(routing={"min_batch_size": 1, "unit_time": 1})
    part_full = Campaign(campaign="C", routing="mix", start_hour=0, batches=3, batch_size=4)
    model = changed(
        LiveModel(net, plan().model_copy(update={"campaigns": (part_full,)})), Finished("C", 1, at=3)
    )
    assert (
        model.schedule.campaigns["C"].yield_times == [3, 9, 15] and model.schedule.campaigns["C"].volume == 12
    )


def on_the_road(lane_time=30):
    """5 old and 3 new paint leave at hour 10. Oil is ordered at hour 10, and more at hour 40."""
    net = network(
        product={"shelf_life": 100},
        products=[{"product": "oil"}],
        bom=[line("mix", "oil", "input")],
        stocks=[{"product": "paint", "site": "north", "initial_stock": 10}],
        lots=[{"product": "paint", "site": "north", "quantity": 5, "arrived": -20}],
        lanes=[lane("north", "shop", lane_time)],
        suppliers=[{"supplier": "Oil Co", "product": "oil", "lead_time": 50}],
    )
    orders = (
        PurchaseOrder(supplier="Oil Co", product="oil", hour=h, quantity=q) for h, q in ((60, 7), (90, 9))
    )
    supplies = {
        "shipments": (Shipment(lane="north>shop", hour=10, quantity=8),),
        "purchase_orders": (*orders,),
    }
    return LiveModel(net, plan().model_copy(update=supplies))


TRUCK = [("S0001", 5, 16, -44), ("S0001", 3, 16, -24)]
ORDER = ("P0001", 7, 36, None)
LISTED_TRUCK = {"product": "paint", "site": "shop", "quantity": 8, "time": 16}
LISTED_ORDER = {"product": "oil", "quantity": 7, "time": 36}


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({}, [ORDER, *TRUCK]),
        ({"receipts": [LISTED_TRUCK, LISTED_ORDER]}, [ORDER, *TRUCK]),
        ({"receipts": [LISTED_ORDER]}, [ORDER, *TRUCK]),
        ({"receipts": [LISTED_TRUCK]}, TRUCK),
        ({"receipts": [LISTED_TRUCK | {"time": 20}]}, [(name, q, 20, age) for name, q, _, age in TRUCK]),
        (
            {
                "fixed_shipments": [
                    {"shipment": "S0001", "lane": "north>shop", "departure": -14, "quantity": 8}
                ]
            },
            [ORDER, *TRUCK],
        ),
        (
            {
                "fixed_purchases": [
                    {"purchase": "4500", "supplier": "Oil Co", "product": "oil", "arrival": 36, "quantity": 7}
                ]
            },
            [("4500", *ORDER[1:]), *TRUCK],
        ),
    ],
)
def test_what_is_on_its_way_is_a_receipt_once_and_keeps_its_age(tables, expected):
    model = night(on_the_road(), **tables)
    assert sorted(receipts(model)) == sorted(expected) and list(model.supplies) == ["P0002"]
    assert model.network.opening_lots("paint", "north") == [(-24, 2)]


def test_an_order_that_was_placed_early_replaces_the_planned_one():
    model = night(on_the_road(), receipts=[LISTED_ORDER, {"product": "oil", "quantity": 9, "time": 66}])
    assert not model.supplies and model.schedule.ledger("oil").levels[-1][1] == 16


@pytest.mark.parametrize("nights_before", [0, 1])
def test_a_truck_that_the_export_still_lists_has_not_come(nights_before):
    model = night(on_the_road(lane_time=5), 24 * nights_before)
    model = night(model, receipts=[LISTED_TRUCK])
    assert not model.network.stock("paint", "shop").initial_stock
    assert [row[1:] for row in receipts(model)] == [
        (q, 16, age - 24 * nights_before) for _, q, _, age in TRUCK
    ]


def test_an_export_counts_the_stock_by_site():
    counts = [{"product": "paint", "site": site, "initial_stock": 4} for site in ("north", "shop")]
    network_ = night(on_the_road(lane_time=5), stocks=counts).network
    assert network_.opening_lots("paint", "shop") == [(-44, 1), (-24, 3)]
    assert network_.opening_lots("paint", "north") == [(-24, 2), (0, 2)]
    prices = [{"product": "paint", "site": "north", "holding_cost": 1}]
    assert night(on_the_road(lane_time=5), stocks=prices).network.stock("paint", "shop").initial_stock == 8


FORECAST = {"demand": "F", "product": "paint", "quantity": 100, "due": 100, "kind": "forecast"}
SALE = {"demand": "O", "product": "paint", "quantity": 40, "due": 10}


@pytest.mark.parametrize(
    ("exported", "net"),
    [
        (None, 60),
        ([FORECAST], 60),
        ([FORECAST | {"quantity": 60}], 60),
        ([FORECAST, SALE], 60),
        ([FORECAST | {"quantity": 120}], 80),
    ],
)
def test_a_delivered_order_has_used_up_its_forecast_for_good(exported, net):
    given = network(
        settings={"forecast_window": 168}, product={"initial_stock": 100}, demands=[FORECAST, SALE]
    )
    model = LiveModel(given, plan(deliveries=[("O", 10, 40), ("F", 100, 60)]))
    model = night(model, **{} if exported is None else {"demands": exported})
    assert model.network.demands["F"].quantity == net and not model.conflicts


def test_a_forecast_that_is_past_still_covers_its_open_order():
    rows = [FORECAST | {"due": 10}, SALE | {"due": 60}, FORECAST | {"demand": "G"}]
    given = network(settings={"forecast_window": 168}, product={"initial_stock": 200}, demands=rows)
    model = night(LiveModel(given, plan(deliveries=[("F", 10, 60), ("O", 60, 40), ("G", 100, 100)])))
    assert {name: row.quantity for name, row in model.network.demands.items()} == {"F": 0, "O": 40, "G": 100}


def test_a_new_shift_leaves_what_a_running_campaign_has_made():
    net = network(facility={"calendar": "days"}, shifts=[DAY_SHIFT])
    model = night(LiveModel(net, plan(("C", "mix", 11, 6))))
    changed(model, SetRow("shifts", DAY_SHIFT | {"to": "22:00"}))
    assert model.network.products["paint"].initial_stock == 20
    assert model.schedule.campaigns["C"].yield_times[2:] == [9, 11, 13, 15]
    changed(model, SetRow("holidays", {"calendar": "days", "start": "2027-01-05", "end": "2027-01-06"}))
    assert model.schedule.campaigns["C"].end == 39
    assert (
        changed(model, RetireRow("holidays", {"calendar": "days", "start": 0})).schedule.campaigns["C"].end
        == 15
    )


def test_master_data_changes_stocks_lanes_and_suppliers():
    model = changed(
        on_the_road(), SetRow("stocks", {"product": "paint", "site": "north", "initial_stock": 8})
    )
    assert model.network.opening_lots("paint", "north") == [(-20, 3), (0, 5)]
    changed(model, SetRow("suppliers", {"supplier": "Oil Co", "product": "oil", "lead_time": 70}))
    assert [conflict.purchase for conflict in model.conflicts] == ["P0001"]
    retired = (
        RetireRow("lanes", {"lane": "north>shop"}),
        RetireRow("suppliers", {"supplier": "Oil Co", "product": "oil"}),
    )
    assert not changed(model, *retired).supplies

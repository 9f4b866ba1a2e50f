"""The checker on downtimes that pause, on aged opening stock, and on reviews from any start."""

import pytest

from domain.model.calendar import Calendar
from domain.model.errors import InputError
from domain.model.validation import validate
from domain.rules import check
from domain.scheduling.availability import draft, has_material, latest_useful_start, material_ready
from domain.scheduling.slots import Slots
from domain.scheduling.waiting import waits
from gateway.files.network_files import read_network, write_network
from tests.domain.small import fixed, line, network, plan, route, two_products


def pause(start, end, facility="mixer", **cells):
    return {"facility": facility, "start": start, "end": end, "pauses": True, **cells}


def rules(net, *campaigns, deliveries=()):
    return [violation.rule for violation in check(net, plan(*campaigns, deliveries=deliveries)).violations]


def test_a_calendar_counts_open_hours_only():
    calendar = Calendar([(4, 6), (5, 8), (10, 11)])
    assert [calendar.after(2, work) for work in (2, 3, 4, 5)] == [4, 9, 10, 12]
    assert [calendar.before(12, work) for work in (1, 2, 3, 4)] == [11, 9, 8, 3]
    assert (calendar.next_open(4), calendar.last_open(8), calendar.working_hours(3, 12)) == (8, 8, 4)
    assert calendar.last_open(7) == pytest.approx(4 - 1 / 60)


def test_a_batch_that_ends_as_the_stop_begins_yields_then_and_the_next_waits():
    net = network(downtimes=[pause(4, 7), pause(10, 11)])
    verdict = check(net, plan(("A", "mix", 0, 4)))
    assert verdict.valid
    assert verdict.schedule.campaigns["A"].batch_spans == [(0, 2), (2, 4), (7, 9), (9, 12)]


def test_setup_and_cleanup_pause_too_and_the_facility_stays_taken():
    net = two_products(routing={"setup_time": 2, "cleanup_time": 2}, downtimes=[pause(9, 10), pause(14, 20)])
    (held,) = check(net, plan(("A", "mix", 11, 1))).occupations
    assert (held.begin, held.finish) == (8, 21)
    assert rules(net, ("A", "mix", 11, 1), ("B", "tint", 20, 1)) == ["overlap"]


def test_only_a_fixed_campaign_may_start_in_closed_time():
    assert rules(network(downtimes=[pause(4, 7)]), ("A", "mix", 4, 1)) == ["shift"]
    net = network(downtimes=[pause(4, 7)], fixed=[fixed("A", "mix", 4, 1)])
    verdict = check(net, plan(("A", "mix", 4, 1)))
    assert (verdict.violations, verdict.warnings, verdict.runs["A"].end) == ((), (), 9)


def test_a_paused_campaign_holds_no_resource_and_pays_no_overtime():
    net = two_products(
        "vat",
        downtimes=[pause(1, 5), {"facility": "mixer", "start": 0, "end": 10, "overtime_cost": 3}],
        resources=[{"resource": "crew", "capacity": 1}],
        resource_use=[{"routing": name, "resource": "crew", "amount": 1} for name in ("mix", "tint")],
    )
    verdict = check(net, plan(("A", "mix", 0, 1), ("B", "tint", 1, 2)))
    assert verdict.valid and verdict.costs["overtime"] == 6
    assert Slots(check(net, plan(("B", "tint", 1, 2))).schedule, draft(net, "A", "mix", 1)).earliest(0) == 0


def test_a_slot_spans_a_pause_but_never_starts_in_one():
    net = two_products(routing={"setup_time": 1}, downtimes=[pause(4, 10)])
    slots = Slots(check(net, plan(("B", "tint", 13, 1))).schedule, draft(net, "A", "mix", 2))
    assert [slots.earliest(hour) for hour in (0, 3, 3.5)] == [1, 3, 16]
    assert slots.latest(12) == 3
    assert Slots(check(net, plan()).schedule, draft(net, "A", "mix", 2)).earliest(5) == 10


def with_oil(oil, **amendments):
    return network(products=[{"product": "oil", **oil}], bom=[line("mix", "oil", "input")], **amendments)


def test_material_and_need_are_timed_across_a_pause():
    receipts = [{"product": "oil", "quantity": 10, "time": hour} for hour in (0, 9)]
    net = with_oil(
        {"purchase_lead": 500}, downtimes=[pause(4, 10)], receipts=receipts, demand={"quantity": 20}
    )
    schedule = check(net, plan(deliveries=[("D", 11, 20)])).schedule
    assert material_ready(schedule, draft(net, "A", "mix", 2)) == (2, "oil")
    assert latest_useful_start(schedule, draft(net, "A", "mix", 2)) == 1
    assert waits(check(net, plan(("A", "mix", 0, 2))).schedule, "oil")["A"].hours == 2


def lot(quantity, arrived, product="paint"):
    return {"product": product, "quantity": quantity, "arrived": arrived}


def test_a_lot_expires_by_its_age_and_the_rest_of_the_stock_is_new():
    stock = {"initial_stock": 30, "shelf_life": 60, "scrap_cost": 1}
    net = network(product=stock, demand={"quantity": 30, "due": 0}, lots=[lot(5, -70), lot(10, -20)])
    assert check(net, plan()).schedule.ledger("paint").scrapped == [(0, 5), (40, 10), (60, 15)]
    assert rules(net, deliveries=[("D", 0, 26)]) == rules(net, deliveries=[("D", 41, 16)]) == ["stock"]
    assert check(net, plan(deliveries=[("D", 40, 25)])).costs["scrap"] == 5


def test_a_campaign_can_use_an_old_lot_only_until_it_expires():
    net = with_oil({"initial_stock": 10, "shelf_life": 30, "purchase_lead": 500}, lots=[lot(10, -25, "oil")])
    schedule = check(net, plan()).schedule
    assert [has_material(schedule, draft(net, "A", "mix", 1, start)) for start in (5, 6)] == [True, False]


def test_a_campaign_waits_for_perishable_material_that_comes_late():
    net = network(
        facilities=[{"facility": "press", "plant": "north"}],
        products=[{"product": "oil", "initial_stock": 10, "shelf_life": 30}],
        bom=[line("mix", "oil", "input"), line("press", "oil", "output")],
        routings=[route("press", "press")],
        lots=[lot(10, -40, "oil")],
    )
    schedule = check(net, plan(("A", "mix", 0, 1), ("P", "press", 20, 1))).schedule
    assert waits(schedule, "oil")["A"] == (22, 0, 10, 0, "P", "")


@pytest.mark.parametrize(
    ("lots", "words"),
    [
        (
            [lot(6, -5), lot(5, -9)],
            "row 3, column quantity: the lots of 'paint' add up to 11, more than .* 10",
        ),
        ([lot(5, 2)], "row 2, column arrived: is after the start"),
        ([lot(5, -2, "pant")], "row 2, column product: there is no product 'pant'"),
    ],
)
def test_lots_that_cannot_be_are_errors_in_files(tmp_path, lots, words):
    write_network(tmp_path / "network", network(product={"initial_stock": 10}, lots=lots))
    with pytest.raises(InputError, match=words):
        read_network(tmp_path / "network")


def test_stored_lots_above_a_corrected_stock_lose_the_oldest():
    net = network(product={"initial_stock": 8}, lots=[lot(6, -5), lot(5, -9)])
    validate(net.tables)
    assert net.opening_lots("paint") == [(-9, 2), (-5, 6)]


def test_reviews_count_from_their_own_start():
    settings = {"review_period": 100, "review_start": -70}
    net = network(settings=settings, product={"initial_stock": 10, "holding_cost": 1}, demand={"due": 20})
    assert net.reviews == [30, 130]
    on_time, late = (check(net, plan(deliveries=[("D", hour, 10)])).costs for hour in (30, 31))
    assert (on_time["late"], on_time["holding"], late["late"], late["holding"]) == (0, 0, 1000, 1000)

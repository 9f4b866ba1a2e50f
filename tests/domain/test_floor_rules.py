"""The checker on the rules of the plant floor, with values worked out by hand."""

import pytest

from domain.model.plan import Campaign, Delivery, Plan
from domain.rules import check
from tests.domain.small import fixed, line, network, route, two_products

DAYS = {"calendar": "days", "days": "Mon|Tue|Wed|Thu|Fri", "from": "08:00", "to": "16:00"}
ON_DAYS = {"facility": {"calendar": "days"}, "shifts": [DAYS]}


def run(name, routing, start, batches=1, **cells):
    return Campaign(campaign=name, routing=routing, start_hour=start, batches=batches, **cells)


def judge(net, *campaigns, sent=()):
    deliveries = [Delivery(demand=name, hour=hour, quantity=quantity) for name, hour, quantity in sent]
    return check(net, Plan(campaigns=campaigns, deliveries=deliveries))


def rules(net, *campaigns, sent=()):
    return [violation.rule for violation in judge(net, *campaigns, sent=sent).violations]


def with_resin(output=None, draw=None, resin=None, cook=None, **amendments):
    """The kettle cooks 10 resin in 2 hours, and a batch of paint takes 5."""
    return network(
        facilities=[{"facility": "kettle", "plant": "north"}],
        products=[{"product": "resin", **(resin or {})}],
        bom=[
            line("cook", "resin", "output", **output or {}),
            line("mix", "resin", "input", fraction=0.5, **draw or {}),
        ],
        routings=[route("cook", "kettle", **cook or {})],
        **amendments,
    )


def test_work_stands_still_between_shifts_and_on_holidays():
    net = network(
        **ON_DAYS, routing={"cycle_time": 18}, holidays=[{"calendar": "days", "start": 24, "end": 48}]
    )
    assert judge(net, run("A", "mix", 8)).runs["A"].end == 72 + 10  # Monday, Wednesday, and two hours
    assert rules(net, run("A", "mix", 16)) == ["shift"]


def test_a_plant_gives_its_calendar_to_the_facilities_without_one():
    nights = DAYS | {"calendar": "nights", "from": "22:00", "to": "06:00"}
    net = two_products(
        "kettle",
        mixer={"calendar": "nights"},
        shifts=[DAYS, nights],
        plants=[{"plant": "north", "calendar": "days"}],
    )
    assert rules(net, run("A", "mix", 28), run("B", "tint", 8)) == []
    assert rules(net, run("A", "mix", 8), run("B", "tint", 28)) == ["shift", "shift"]


def test_a_shift_keeps_the_wall_clock_when_the_clocks_change():
    net = network(**ON_DAYS, settings={"start": "2027-03-26T00:00", "timezone": "Europe/Berlin"})
    assert net.calendar(net.routings["mix"]).next_open(16) == 72 + 8 - 1


def test_an_overtime_shift_is_open_at_its_price():
    saturday = DAYS | {"days": "Sat", "overtime_cost": 30}
    verdict = judge(
        network(facility={"calendar": "days"}, shifts=[DAYS, saturday]), run("A", "mix", 96 + 15, 2)
    )
    assert (verdict.runs["A"].end, verdict.costs["overtime"]) == (120 + 11, 90)


def test_work_that_cannot_pause_must_fit_a_shift_with_its_cleanup():
    net = network(**ON_DAYS, routing={"can_pause": False, "cleanup_time": 1})
    assert rules(net, run("A", "mix", 13)) == []
    assert [v.message for v in judge(net, run("A", "mix", 14)).violations] == [
        "Campaign A cannot pause, but mixer is closed from 2027-01-04 16:00 to 2027-01-05 08:00."
    ]


def test_time_cost_and_yield_follow_the_batch_size():
    net = network(routing={"min_batch_size": 4, "unit_time": 0.5, "unit_cost": 3, "batch_cost": 1})
    verdict = judge(net, run("A", "mix", 0, 2, batch_size=6))
    assert (verdict.runs["A"].end, verdict.costs["run"]) == (10, 38)
    assert verdict.schedule.ledger("paint").levels == [(5, 6), (10, 12)]


@pytest.mark.parametrize(("least", "size"), [(4, 3), (4, 11), (None, 9), (0, 0), (0, -1)])
def test_a_batch_size_outside_its_limits_is_refused(least, size):
    assert rules(network(routing={"min_batch_size": least}), run("A", "mix", 0, batch_size=size)) == ["size"]


def test_a_fixed_campaign_keeps_its_size_whatever_the_limits_and_dates():
    net = network(routing={"valid_from": 50}, fixed=[fixed("F", "mix", 0, 1) | {"batch_size": 3}])
    assert rules(net, run("F", "mix", 0, batch_size=3)) == []
    assert rules(net, run("F", "mix", 0)) == ["fixed"]


def test_output_is_stock_only_once_released_and_the_facility_is_free_meanwhile():
    net = with_resin({"release_time": 10})
    assert rules(net, run("A", "cook", 0), run("B", "cook", 2), run("M", "mix", 12)) == []
    assert rules(net, run("A", "cook", 0), run("M", "mix", 11)) == ["stock"]
    assert rules(net, run("A", "cook", 189)) == ["horizon"]


def test_a_vessel_is_cleaned_after_its_hold_and_the_rest_is_scrapped():
    net = with_resin({"stays": True}, resin={"scrap_cost": 2}, cook={"cleanup_time": 1})
    verdict = judge(net, run("A", "cook", 0, 2, hold=6), run("M", "mix", 10))
    assert verdict.valid
    assert verdict.schedule.ledger("resin").scrapped == [(2, 10), (10, 5)]
    assert (verdict.costs["scrap"], verdict.schedule.placement("A").finish) == (30, 11)
    assert rules(net, run("A", "cook", 0, hold=6), run("M", "mix", 9)) == ["stock"]
    assert rules(net, run("A", "cook", 0, hold=6), run("B", "cook", 7)) == ["overlap"]
    assert rules(net, run("M", "mix", 4, hold=1), run("A", "cook", 2)) == ["size"]


def test_a_vessel_that_is_full_at_the_start_keeps_the_age_of_its_contents():
    full = fixed("F", "cook", -2, 1) | {"aged_from": -15}
    net = with_resin({"stays": True}, resin={"shelf_life": 20}, fixed=[full])
    assert judge(net, run("F", "cook", -2, hold=30), run("M", "mix", 1)).schedule.ledger(
        "resin"
    ).scrapped == [(5, 5)]


def test_a_linked_campaign_has_no_startup_loss_unless_it_idled_too_long():
    net = with_resin(draw={"startup_loss": 3}, resin={"initial_stock": 13}, routing={"max_idle": 4})
    assert rules(net, run("A", "mix", 0), run("B", "mix", 6)) == []
    verdict = judge(net, run("A", "mix", 0), run("B", "mix", 7))
    assert [(s.campaign, s.quantity) for s in verdict.shortages] == [("B", 3)]
    assert verdict.runs["B"].has_setup


def test_a_recycle_is_an_ordinary_flow():
    net = network(
        product={"initial_stock": 1}, bom=[line("mix", "paint", "input", fraction=0.1, recycle=True)]
    )
    assert judge(net, run("A", "mix", 0, 2)).schedule.ledger("paint").levels[-1] == (4, 19)


def test_a_product_that_cannot_wait_is_judged_after_the_instant():
    net = with_resin(resin={"max_stock": 0}, routing={"batch_size": 20})
    assert rules(net, run("A", "cook", 0), run("M", "mix", 2)) == []
    (full,) = judge(net, run("A", "cook", 0), run("M", "mix", 3)).violations
    assert (full.rule, full.campaigns, full.hour, full.until, full.amount) == ("storage", ("A",), 2, 3, 10)


@pytest.mark.parametrize(
    ("store", "broken", "overflow"),
    [
        ({"capacity": 20}, [], 0),
        ({"capacity": 19}, ["storage"], 0),
        ({"capacity": 19, "overflow_cost": 0}, [], 0),
        ({"capacity": 100, "tanks": 1}, ["storage"], 0),
        ({"capacity": 10, "tanks": 2}, [], 0),
        ({"capacity": 8, "tanks": 3, "overflow_cost": 2}, [], 2 * 196),
    ],
)
def test_a_store_is_a_limit_or_a_price_and_a_tank_holds_one_product(store, broken, overflow):
    net = two_products(stores=[{"store": "farm", **store}])
    net = net.replace(products=tuple(row.model_copy(update={"store": "farm"}) for row in net.tables.products))
    verdict = judge(net, run("A", "mix", 0), run("B", "tint", 2))
    assert ([v.rule for v in verdict.violations], verdict.costs["overflow"]) == (broken, overflow)


def test_a_receipt_that_could_be_drawn_off_is_the_plans_to_draw_off():
    def silo(quantity):
        return with_resin(
            resin={"max_stock": 10}, receipts=[{"product": "resin", "quantity": quantity, "time": 20}]
        )

    assert (rules(silo(15)), rules(silo(15), run("M", "mix", 20))) == (["storage"], [])
    verdict = judge(silo(16))
    assert (verdict.valid, [warning.rule for warning in verdict.warnings]) == (True, ["storage"])


def test_opening_stock_above_the_limit_is_excused_until_the_plan_adds_to_it():
    net = network(product={"initial_stock": 30, "max_stock": 20}, demand={"quantity": 25})
    assert [warning.rule for warning in judge(net).warnings] == ["storage"]
    assert rules(net, run("A", "mix", 60), sent=[("D", 50, 25)]) == []
    assert rules(net, run("A", "mix", 10), sent=[("D", 50, 25)]) == ["storage"]


def test_a_forbidden_changeover_names_both_campaigns_and_is_excused_only_between_fixed_ones():
    rows = {
        "mixer": {"matrix": "nuts"},
        "changeovers": [{"matrix": "nuts", "from": "tint", "to": "mix", "forbidden": True}],
    }
    assert rules(two_products(**rows), run("A", "mix", 0), run("B", "tint", 2)) == []
    net = two_products(**rows, fixed=[fixed("F", "tint", 0, 1), fixed("G", "mix", 10, 1)])
    assert rules(net, *net.fixed.values()) == []
    assert [v.message for v in judge(net, *net.fixed.values(), run("B", "tint", 4)).violations] == [
        "Campaign G follows B on mixer, but nuts forbids going from tint to mix."
    ]


@pytest.mark.parametrize(("during", "clashes"), [("run", [10]), ("setup", [8, 12]), ("all", [8, 10, 12])])
def test_a_crew_is_held_for_the_run_or_around_it(during, clashes):
    uses = [{"routing": "mix", "during": during}, {"routing": "tint"}]
    net = two_products(
        "kettle",
        routing={"setup_time": 2, "cleanup_time": 2},
        resources=[{"resource": "crew", "capacity": 1}],
        resource_use=[use | {"resource": "crew", "amount": 1} for use in uses],
    )
    assert [at for at in range(6, 16, 2) if rules(net, run("A", "mix", 10), run("B", "tint", at))] == clashes


def test_a_recipe_runs_only_between_its_dates():
    net = network(routing={"valid_from": 10, "valid_until": "2027-01-05"})
    assert [rules(net, run("A", "mix", at)) for at in (9, 10, 22, 23)] == [["validity"], [], [], ["validity"]]


def test_a_delivery_passes_over_stock_with_too_little_life_left():
    net = network(product={"initial_stock": 10, "shelf_life": 100}, demand={"min_life": 60})
    assert rules(net, sent=[("D", 50, 10)]) == ["stock"]
    verdict = judge(net, run("A", "mix", 8), sent=[("D", 50, 10)])
    assert (verdict.valid, verdict.schedule.ledger("paint").scrapped) == (True, [(100, 10)])

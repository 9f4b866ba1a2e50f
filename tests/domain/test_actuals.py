"""Actuals, batch numbers and master data."""

from random import Random

import pytest

from domain.live import ChangeError, LiveModel, Move, RuleViolationError, Unfix, repair, resolve, undo
from domain.live.changes import Finished, Late, RetireRow, Rework, SetRow, Started, Yielded
from domain.live.master_data import affected_campaigns
from domain.tracing.batches import batches_of, numbered
from tests.chain import chain_network, chain_plan
from tests.domain.drawn import valid_model
from tests.domain.small import fixed, line, network, plan
from tests.domain.test_live_properties import assert_agrees_with_the_checker, state


def applied(model, *changes):
    outcome = resolve(model, changes)
    model.apply(outcome.edit)
    return outcome


@pytest.fixture
def model():
    return LiveModel(chain_network(), chain_plan())


@pytest.mark.parametrize(
    ("actual", "spans", "starved"),
    [
        (Started("R1", 12), [(12, 17), (17, 22)], False),
        (Late("R1", 8), [(18, 23), (23, 28)], True),
        (Late("R1", 8, after_batches=1), [(10, 15), (15, 28)], True),
        (Finished("R1", 2, at=18), [(10, 14), (14, 18)], False),
        (Finished("R1", 1, complete=True), [(10, 15)], True),
        (Rework("R1", 7), [(10, 22), (15, 27)], True),
        (Rework("R1", 3, batch=1), [(10, 18), (18, 23)], False),
        (Yielded("R1", 15), [(10, 15), (15, 20)], True),
    ],
)
def test_an_actual_retimes_the_batches_and_can_be_undone(model, actual, spans, starved):
    before, outcome = state(model), applied(model, actual)
    assert model.schedule.campaigns["R1"].batch_spans == spans and "R1" in model.network.fixed
    assert ("M1" in [hit.campaign for hit in outcome.ripple.campaigns]) == starved
    model.apply(undo(model, outcome.edit).edit)
    assert state(model) == before


def test_a_short_yield_still_draws_all_its_inputs(model):
    applied(model, Yielded("R1", 15))
    moved = model.schedule.campaigns["R1"].movements
    assert [sum(move[4] for move in moved[product]) for product in ("oil", "resin")] == [20, 15]


def test_a_batch_that_moves_across_hour_zero_is_counted_once():
    net = network(
        product={"initial_stock": 20},
        products=[{"product": "oil"}],
        bom=[line("mix", "oil", "input")],
        fixed=[fixed("F", "mix", -5, 4)],
    )
    model = LiveModel(net, plan(("F", "mix", -5, 4)))
    applied(model, Late("F", 10, after_batches=1))
    assert [model.network.products[name].initial_stock for name in ("paint", "oil")] == [10, 10]
    assert model.schedule.ledger("paint").levels[-1][1] == 40


def test_numbers_ascend_after_a_move_and_stay_once_started(model):
    def numbers():
        return {name: [b.number for b in batches_of(model.schedule, name)] for name in ("F1", "F2", "F3")}

    applied(model, Finished("F1", 2), Move("F2", 300))
    assert numbers() == {"F1": [1, 2], "F3": [3, 4], "F2": [5, 6]}
    applied(model, Started("F3"), Late("F3", 3), Move("F2", 400))
    assert numbers() == {"F1": [1, 2], "F3": [3, 4], "F2": [5, 6]}
    with pytest.raises(RuleViolationError, match="has started"):
        resolve(model, [Unfix("F3")])


def test_a_started_campaign_keeps_its_recipe(model):
    applied(model, Started("M1"))
    edit = resolve(
        model, [SetRow("bom", {"process": "make paste", "product": "resin", "role": "input", "fraction": 2})]
    ).edit
    assert [(row.campaign, row.effect) for row in affected_campaigns(model, edit)] == [
        ("M2", "material, conflicts"),
        ("M3", "material, conflicts"),
    ]


def test_a_new_routing_takes_over_from_one_that_is_retired_with_it(model):
    cells = {"process": "make paste", "facilities": ["mill-a"], "batch_size": 20, "cycle_time": 4}
    retired = [RetireRow("routings", {"routing": name}) for name in ("via-mill-a", "via-mill-b")]
    applied(model, *retired, SetRow("routings", {"routing": "new", **cells}))
    assert [model.campaigns[name].routing for name in ("M1", "M2", "M3")] == ["new"] * 3
    assert not model.conflicts


def test_a_new_process_comes_with_its_rows_in_any_order(model):
    applied(
        model,
        SetRow(
            "routings",
            {"routing": "tint", "process": "tint", "facilities": "vat", "batch_size": 1, "cycle_time": 1},
        ),
        SetRow("bom", {"process": "tint", "product": "dye", "role": "output", "fraction": 1}),
        SetRow("products", {"product": "dye"}),
        SetRow("facilities", {"facility": "vat", "plant": "..", "matrix": "m"}),
        SetRow("changeovers", {"matrix": "m", "from": "*", "to": "*", "time": 1}),
    )
    assert model.network.plant_of("tint") == ".." and not model.conflicts


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            SetRow("bom", {"process": "make resin", "product": "paint", "role": "input", "fraction": 1}),
            "loop",
        ),
        (SetRow("routings", {"routing": "via-mill-a", "cycle_time": 0}), "cycle_time is 0"),
        (SetRow("routings", {"routing": "new"}), "process is missing"),
        (SetRow("facilities", {"plant": ".."}), "give facility"),
        (RetireRow("products", {"product": "oil"}), "no product 'oil'"),
        (RetireRow("routings", {"routing": "none"}), "has no row"),
        (Finished("R1", 2, at=3), "would end before it began"),
        (Started("R1", "2026-03-01T10:00"), "give a time from"),
        (Yielded("R1", 5, "paint"), "Give a product"),
        (Rework("R1", 1, batch=3), "batch is 3"),
    ],
)
def test_bad_input_is_named(model, change, cause):
    before = state(model)
    with pytest.raises(ChangeError, match=cause):
        resolve(model, [change])
    assert state(model) == before and not model.conflicts


def random_fact(random, model):
    name = random.choice(sorted(model.campaigns))
    booking, process = model.campaigns[name], random.choice("abcde")
    return random.choice(
        [
            Started(name, booking.start_hour + random.randrange(5)),
            Late(name, random.randrange(20)),
            Finished(name, random.randint(1, booking.batches), complete=random.random() < 0.3),
            Yielded(name, random.randrange(30), booking.routing[0]),
            Rework(name, 4, random.choice([None, 1]), 3),
            SetRow("routings", {"routing": f"{process}0", "cycle_time": random.randint(1, 6)}),
            SetRow("bom", {"process": process, "product": process, "role": "output", "fraction": 0.8}),
            SetRow("changeovers", {"matrix": "m", "from": process, "to": "*", "time": 7}),
            SetRow("products", {"product": process, "frozen_until": 90}),
            RetireRow("routings", {"routing": f"{process}1"}),
            RetireRow("facilities", {"facility": random.choice(sorted(model.network.facilities))}),
        ]
    )


@pytest.mark.parametrize("seed", range(15))
def test_random_facts_keep_the_model_and_the_checker_in_step(seed):
    random, model = Random(seed), valid_model(seed)
    replica, sealed = LiveModel(model.network, model.plan), set()
    for _ in range(12):
        try:
            replica.apply(applied(model, random_fact(random, model)).edit)
        except ChangeError:
            continue
        assert_agrees_with_the_checker(model)
        replica.apply(edit := repair(model).edit)
        model.apply(edit)
        batches = [batch for process in "abcde" for batch in numbered(model.schedule, process)]
        assert len({batch.label for batch in batches}) == len(batches)
        started = {(b.label, b.campaign, b.batch) for b in batches if b.state != "planned"}
        assert sealed <= started
        sealed = started
    assert state(replica) == state(model)


def test_a_short_yield_can_be_corrected_to_nothing(model):
    applied(model, Yielded("R1", 5))
    applied(model, Yielded("R1", 0))
    assert sum(move[4] for move in model.schedule.campaigns["R1"].movements["resin"]) == 0

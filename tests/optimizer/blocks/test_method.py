"""What a planner sees of `--method blocks`: plans, proofs, limits and refusals."""

import pytest

from domain.model.errors import InputError
from domain.rules import check
from gateway.examples import example_path
from gateway.files import read_network
from optimizer.mip.blocks import solve
from optimizer.mip.blocks.lines import lines_of, period_length
from optimizer.options import SearchOptions
from tests.domain.small import fixed, line, network, route, two_products
from tests.optimizer.blocks.cases import drawn, model_of, solved


@pytest.fixture(scope="module")
def hair_dye():
    return read_network(example_path("hair-dye"))


def runs_of(result):
    return [(c.routing, c.start_hour, c.batches) for c in result.plan.campaigns]


def test_the_hair_dye_example_is_solved_to_proven_optimality(hair_dye):
    result = solved(hair_dye)
    verdict = check(hair_dye, result.plan)
    assert verdict.valid
    assert not verdict.costs["unmet"]
    assert verdict.cost == pytest.approx(result.proof.least_cost, rel=1e-9)
    assert len(result.plan.campaigns) < 26 * 6  # some shades are skipped


def test_the_sequence_derived_for_the_hair_dye_is_the_given_one(hair_dye):
    given, derived = (lines_of(net, 672, lambda: False) for net in (hair_dye, hair_dye.replace(blocks=())))
    assert derived == given


def test_a_lot_is_made_as_late_as_continuous_holding_asks():
    result = solved(network(product={"holding_cost": 1}, demand={"quantity": 25, "deadline": 50}))
    assert runs_of(result) == [("mix", 44, 3)]
    assert result.cost == result.proof.least_cost == pytest.approx(10 * 4 + 10 * 2 + 5 * 150)
    assert result.proof.covers == "with derived blocks in 50-hour periods"


def test_a_lot_for_a_backorder_does_not_wait_for_the_end_of_its_period():
    result = solved(network(product={"holding_cost": 1}, demand={"quantity": 30, "due": 0}))
    assert runs_of(result) == [("mix", 0, 3)]
    assert result.cost == pytest.approx(10 * (2 + 4 + 6))


def test_a_lot_goes_on_after_each_night():
    nights = [{"facility": "mixer", "start": 8, "end": 24, "repeat": "daily"}]
    net = network(
        demand={"quantity": 110, "due": 72, "deadline": 72}, routing={"setup_time": 2}, downtimes=nights
    )
    result = solved(net)
    assert runs_of(result) == [("mix", 2, 3), ("mix", 24, 4), ("mix", 48, 4)]
    assert check(net, result.plan).valid


def test_a_derived_block_repeats_a_routing_with_a_largest_campaign():
    result = solved(network(demand={"quantity": 60, "deadline": 50}, routing={"max_batches": 2}))
    assert [batches for *_, batches in runs_of(result)] == [2, 2, 2]


def test_overtime_is_not_used_and_the_proof_says_so():
    weekend = [{"facility": "mixer", "start": 0, "end": 50, "overtime_cost": 1}]
    result = solved(network(demand={}, downtimes=weekend))
    assert runs_of(result) == [("mix", 50, 1)]
    assert [(row.hour, row.quantity) for row in result.plan.deliveries] == [(52, 10)]
    assert result.proof.covers.endswith("and no overtime and late deliveries at period ends")


def test_without_demands_nothing_is_made():
    result = solved(network(routing={"batch_cost": 1}))
    assert (result.plan.campaigns, result.cost, result.proof.least_cost) == ((), 0, 0)


@pytest.mark.parametrize(
    ("amendments", "hours"),
    [
        ({"settings": {"block_period": 30}}, 30),
        ({"settings": {"review_period": 24}, "routing": {"min_batches": 20}}, 48),
        ({"demand": {}}, 50),
        ({"demand": {}, "routing": {"min_batches": 1000}}, 50),
        ({}, 200),
    ],
)
def test_the_period_is_given_or_follows_the_reviews_or_the_due_times(amendments, hours):
    assert period_length(network(**amendments)) == hours


def test_a_derived_period_fits_all_that_a_block_must_make():
    block = [
        {"block": "B", "position": position, "routing": routing, "min_batches": 15}
        for position, routing in enumerate(["mix", "tint"], 1)
    ]
    net = two_products(demand={}, blocks=block)
    assert period_length(net) == 100
    assert [(routing, batches >= 15) for routing, _, batches in runs_of(solved(net))] == [
        ("mix", True),
        ("tint", True),
    ]


@pytest.mark.parametrize("variant", ["backorders", "downtime", "choice"])
def test_a_model_that_is_rounded_and_improved_in_parts_repeats(monkeypatch, variant):
    monkeypatch.setattr("optimizer.mip.blocks.search._FEW_LOTS", 0)
    net = drawn(3, "changeovers", variant, tiny=True)
    first, second = (solved(net, evaluations=1) for _ in range(2))
    assert first.plan == second.plan
    assert check(net, first.plan).valid
    assert first.cost == pytest.approx(model_of(net).program.solve().cost)


def test_no_time_for_a_plan_is_said_so(hair_dye):
    with pytest.raises(InputError, match="found no plan in"):
        solved(hair_dye, seconds=0)


@pytest.mark.parametrize("questions", [0, 20])
def test_an_interrupt_gives_a_valid_plan(hair_dye, questions):
    answers = iter([False] * questions)
    result = solve(hair_dye, SearchOptions(), lambda _: None, lambda: next(answers, True))
    assert result.interrupted
    assert check(hair_dye, result.plan).valid


def test_a_mandate_out_of_reach_is_said_so():
    with pytest.raises(InputError, match="mandates: no plan with these blocks"):
        solved(network(mandates=[{"product": "paint", "by": 3, "at_least": 20}]))


def test_a_refusal_gives_every_reason_with_its_place():
    net = two_products(
        "tank",
        routing={"first_cycles": "3", "start_days": "Mon"},
        demand={"early_cost": 1},
        blocks=[{"block": "B", "position": n, "routing": name} for n, name in enumerate(["mix", "tint"])],
        resources=[{"resource": "crew", "capacity": 1}],
        resource_use=[{"routing": name, "resource": "crew", "amount": 1} for name in ("mix", "tint")],
        exclusions=[{"routing": "mix", "other": "tint"}],
        fixed=[fixed("F", "mix", 0, 2), fixed("G", "mix", 1, 2)],
    )
    with pytest.raises(InputError) as refusal:
        solved(net)
    assert [(p.table, p.column, p.cause.rpartition(": ")[2]) for p in refusal.value.problems] == [
        ("blocks", "routing", "'B'"),
        ("resources", "capacity", "'crew'"),
        ("exclusions", "routing", "'mix'"),
        ("routings", "first_cycles", "'mix'"),
        ("routings", "start_days", "'mix'"),
        ("demands", "early_cost", "'D'"),
        ("fixed", "campaign", "'F', 'G'"),
    ]


def test_stages_and_overlapping_lines_are_refused():
    net = network(
        facilities=[{"facility": "filler", "plant": "north"}],
        products=[{"product": "can"}],
        bom=[line("fill", "can", "output"), line("fill", "paint", "input")],
        routings=[route("fill", "mixer|filler")],
        downtimes=[{"facility": "filler", "start": 1, "end": 2, "family": "clean"}],
    )
    with pytest.raises(InputError) as refusal:
        solved(net)
    assert [(p.table, p.cause.rpartition(": ")[2]) for p in refusal.value.problems] == [
        ("routings", "'fill'"),
        ("bom", "'fill'"),
        ("downtimes", "'filler'"),
    ]


def test_lots_that_fit_no_block_are_refused():
    net = network(
        settings={"block_period": 3},
        routing={"min_batches": 2, "max_batches": 2},
        blocks=[{"block": "B", "position": 7, "routing": "mix", "min_batches": 3}],
    )
    with pytest.raises(InputError, match=r"max_batches: 'B, position 7'\n.*longer block_period.*'mix'"):
        solved(net)


def test_numbers_too_large_for_the_solver_are_refused():
    with pytest.raises(InputError, match="too large"):
        solved(network(demand={"quantity": 1e17}))


def test_a_block_that_can_never_run_is_refused():
    block = [
        {"block": "B", "position": position, "routing": routing, "min_batches": 15}
        for position, routing in enumerate(["mix", "tint"], 1)
    ]
    with pytest.raises(InputError, match="positions that cannot be skipped in: 'B'"):
        solved(two_products(demand={}, blocks=block, settings={"block_period": 50}))
    with pytest.raises(InputError, match="no time left for a block after: 'block_setup_time'"):
        solved(network(demand={}, settings={"block_setup_time": 1000}))


def with_a_long_changeover(*positions):
    """Mix and tint take 2 hours each, and the changeover 48. By way of rinse there is none."""
    return network(
        demand={},
        settings={"block_period": 50},
        facility={"matrix": "m"},
        products=[{"product": "dye"}, {"product": "water"}],
        bom=[line("tint", "dye", "output"), line("rinse", "water", "output")],
        routings=[route("tint", "mixer"), route("rinse", "mixer")],
        changeovers=[{"matrix": "m", "from": "mix", "to": "tint", "time": 48}],
        blocks=[
            {"block": "B", "position": position, "routing": routing, "min_batches": int(routing != "rinse")}
            for position, routing in enumerate(positions, 1)
        ],
    )


def test_a_block_that_only_its_changeovers_keep_from_running_is_refused():
    with pytest.raises(InputError, match="positions that cannot be skipped in: 'B'"):
        solved(with_a_long_changeover("mix", "tint"))


def test_a_block_runs_if_an_optional_position_spares_it_a_changeover():
    plan = solved(with_a_long_changeover("mix", "rinse", "tint")).plan
    assert {campaign.routing for campaign in plan.campaigns} == {"mix", "rinse", "tint"}

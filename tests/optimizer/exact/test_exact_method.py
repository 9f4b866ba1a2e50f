"""The method as it is called: proofs, limits and refusals."""

import pytest

from domain.model.errors import InputError
from optimizer.methods import search
from optimizer.mip.time_indexed.coverage import covers
from optimizer.mip.time_indexed.size import choose_grid
from optimizer.mip.trimming import trimmed
from optimizer.options import Proof, SearchOptions
from tests.domain.small import fixed, line, network, plan, route, two_products
from tests.optimizer.exact.everyday import everyday_network
from tests.optimizer.exact.proving import solved
from tests.optimizer.solving import campaigns_of, searched
from tests.random_networks import tiny_networks


def test_a_small_network_is_proven_over_all_plans():
    paint = network(
        product={"holding_cost": 1}, routing={"setup_cost": 7}, demand={"quantity": 30, "deadline": 50}
    )
    result = solved(paint)
    assert campaigns_of(result.plan) == [("mix", 44, 3)]
    assert result.proof == Proof(7 + 10 * 2 + 10 * 4)
    assert result.cost == result.proof.least_cost


def test_a_larger_model_is_proven_in_a_process_of_its_own():
    paint = network(
        settings={"horizon": 400}, routing={"setup_time": 1, "batch_cost": 3}, demand={"quantity": 25}
    )
    assert solved(paint).proof == Proof(9)


def test_no_demand_gives_an_empty_plan():
    result = solved(network(routing={"batch_cost": 1}))
    assert (result.plan.campaigns, result.proof) == ((), Proof(0))


def test_nothing_needless_is_made_even_if_it_is_free():
    free = network(settings={"horizon": 60}, demand={"quantity": 30})
    everything = plan(("A", "mix", 0, 20), ("B", "mix", 50, 5), deliveries=[("D", 50, 30)])
    assert campaigns_of(trimmed(free, everything, timed=False)) == [("mix", 0, 3)]
    assert sum(campaign.batches for campaign in solved(free).plan.campaigns) == 3


def test_batches_are_not_rounded_up_by_a_rounding_error():
    paint = network(routing={"batch_size": 1.27, "batch_cost": 1}, demand={"quantity": 62.23, "due": 150})
    assert solved(paint).proof == Proof(49)


def test_odd_times_stay_exact_while_starts_take_a_coarser_grid():
    paint = network(
        settings={"horizon": 20},
        product={"holding_cost": 1},
        routing={"cycle_time": 1.3701},
        demand={"due": 10, "deadline": 10},
    )
    result = solved(paint)
    assert campaigns_of(result.plan) == [("mix", 8.5, 1)]
    assert result.proof.covers == "with starts and late deliveries on a grid of 15 min"
    assert result.proof.least_cost == pytest.approx(10 * (1.5 - 1.3701))


def test_a_fixed_campaign_gets_its_material_and_keeps_its_name():
    chain = network(
        settings={"horizon": 20},
        facilities=[{"facility": "reactor", "plant": "north"}],
        products=[{"product": "resin", "holding_cost": 1}],
        bom=[line("react", "resin", "output"), line("mix", "resin", "input")],
        routings=[route("react", "reactor", batch_cost=5)],
        fixed=[fixed("C0001", "mix", 10, 1)],
    )
    result = solved(chain)
    assert [(c.campaign, c.start_hour) for c in result.plan.campaigns] == [("C0002", 8), ("C0001", 10)]
    assert result.proof == Proof(5, "with material for every fixed campaign")


def test_without_time_there_is_a_plan_and_no_proof():
    result = solved(everyday_network(0), seconds=0)
    assert result.plan.campaigns
    assert (result.proof, result.interrupted) == (None, False)


def test_an_interrupt_keeps_the_best_plan_and_a_bound_below_it():
    seen = []

    def has_plan():
        return any(progress.best_cost is not None for progress in seen)

    result = solved(everyday_network(5), seen.append, has_plan, evaluations=10**6)
    assert result.interrupted
    assert result.plan.campaigns
    assert result.proof is None or result.proof.least_cost < result.cost


@pytest.mark.parametrize(
    ("given", "reasons"),
    [
        (network(settings={"horizon": 500_000}, routing={"cycle_time": 1}), ["too large", "300,000"]),
        (network(routing={"cycle_time": 1e-12, "campaign_cost": 1}), ["too large"]),
        (network(demand={"unmet_cost": 1e18}), ["1e+18", "larger units"]),
        (network(mandates=[{"product": "paint", "by": 4, "at_least": 50}]), ["no plan keeps", "at least 50"]),
        (
            two_products(
                fixed=[fixed("A", "mix", 0, 2), fixed("B", "tint", 1, 2)],
                downtimes=[{"facility": "mixer", "start": 50, "end": 50, "family": "clean"}],
            ),
            ["A and B both occupy mixer", "one of 'mixer' takes none"],
        ),
    ],
)
def test_a_network_that_it_cannot_take_is_refused_with_every_reason(given, reasons):
    with pytest.raises(InputError) as refusal:
        solved(given)
    assert [reason for reason in reasons if reason not in str(refusal.value)] == []


def test_the_search_never_beats_a_proven_optimum_and_mostly_reaches_it():
    excesses = []
    for tiny in tiny_networks(200, horizon=8):
        is_covered = not covers(tiny, choose_grid(tiny), spares_fixed=False)
        if is_covered and not tiny.fixed and (verdict := searched(tiny)[1]).valid:
            result = solved(tiny)
            assert result.proof == Proof(result.cost)
            excesses.append((verdict.cost - result.cost) / max(1, result.cost))
    assert len(excesses) > 20
    assert min(excesses) > -1e-6
    assert sum(excess < 1e-4 for excess in excesses) > 0.8 * len(excesses)


def test_the_search_gets_past_a_plan_that_leaves_no_room_for_an_order(ray_cluster):
    """`exact` proves 315, too slowly for a test. Annealing at the usual heat ends with ten units unmet."""
    options = SearchOptions(evaluations=150_000, workers=1)
    assert search(everyday_network(7, 42, 4), options).cost == pytest.approx(315)

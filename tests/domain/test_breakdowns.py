"""Breakdowns and shortages under running and fixed campaigns, and the repair of any plan."""

from random import Random

import pytest

from domain import live
from domain.live import AddDowntime, Assignment, ChangeError, LiveModel
from domain.live.breakdowns import pause_interrupted_work
from domain.live.changes import Finished, Started, Yielded
from domain.live.deliveries import retime_deliveries
from domain.model.plan import Plan
from domain.rules import check
from domain.scheduling.availability import draft, material_ready
from domain.scheduling.slots import Slots
from tests.domain.small import fixed, line, network, plan, route, two_products
from tests.domain.test_changes import commit
from tests.domain.test_live_properties import assert_agrees_with_the_checker, state
from tests.random_networks import random_network


def repaired(model):
    """As the cluster does it: the proposal is checked again when it is accepted."""
    proposal = live.repair(model)
    model.apply(live.rebase(model, proposal.edit).edit)
    verdict = check(model.network, model.plan)
    assert (proposal.conflicts_left, verdict.violations, verdict.warnings) == (0, (), ())
    return proposal


def yields(model):
    return sorted(hour for c in model.schedule.campaigns.values() for hour in c.yield_times)


def running(*campaigns, **amendments):
    """F has made 10 paint before hour 0, and yields 10 more at hours 1, 3, 5 and 7."""
    net = two_products(
        product={"initial_stock": 10},
        demand={"quantity": 50, "due": 7},
        fixed=[fixed("F", "mix", -3, 5), *amendments.pop("fixed", [])],
        **amendments,
    )
    return LiveModel(net, plan(("F", "mix", -3, 5), *campaigns, deliveries=[("D", 7, 50)]))


def test_a_breakdown_pauses_a_running_campaign_and_can_be_undone():
    model = running(("B", "tint", 7, 2), ("C", "tint", 11, 2))
    before, outcome = state(model), commit(model, AddDowntime("mixer", 2, 26))
    assert model.schedule.campaigns["F"].yield_times == [-1, 1, 27, 29, 31]
    assert [model.campaigns[name].start_hour for name in "BC"] == [31, 35]
    assert outcome.ripple.paused == (live.PausedCampaign("F", "north", 24),)
    assert [(late.delay_hours, late.late_quantity) for late in outcome.ripple.demands] == [(24, 30)]
    assert outcome.ripple.cost_change == 10 * (20 + 22 + 24)
    assert_agrees_with_the_checker(model)
    model.apply(live.undo(model, outcome.edit).edit)
    assert state(model) == before


def test_a_breakdown_that_began_before_hour_zero_takes_back_what_was_not_made():
    model = running()
    commit(model, Finished("F", 1), AddDowntime("mixer", -2, 4))
    assert [row.state for row in model.network.started["F"]] == ["started"]
    assert (model.network.products["paint"].initial_stock, yields(model)) == (0, [5, 7, 9, 11, 13])


def test_a_repair_moves_the_rest_of_a_paused_campaign_to_a_spare_facility():
    spare = {"facilities": [{"facility": "spare", "plant": "north"}]}
    net = network(demand={"quantity": 50, "due": 10}, fixed=[fixed("F", "mix", -1, 5)], **spare,
                  routings=[route("mix", "spare", routing="mix2")])  # fmt: skip
    model = LiveModel(net, plan(("F", "mix", -1, 5), deliveries=[("D", 10, 50)]))
    commit(model, AddDowntime("mixer", 3, 100))
    assert live.plants_in_conflict(model) == ["north"]
    repaired(model)
    assert (model.campaigns["F"].batches, model.campaigns["F-2"].routing, model.cost) == (2, "mix2", 0)


def test_a_short_stop_inside_a_planned_run_costs_about_its_length():
    net = two_products(demand={"quantity": 50, "due": 20})
    model = LiveModel(net, plan(("A", "mix", 10, 5), ("B", "tint", 20, 5), deliveries=[("D", 20, 50)]))
    commit(model, AddDowntime("mixer", 15, 16))
    assert [(c.start, c.end) for c in model.schedule.on_facility["mixer"]] == [(10, 21), (21, 31)]
    assert (model.cost, model.conflicts) == (10, [])


@pytest.mark.parametrize(
    ("stop", "pauses"),
    [
        (AddDowntime("mixer", 2, 90), True),
        (AddDowntime("mixer", 2, 90, pauses=False), False),
        (AddDowntime("mixer", 2, 3, repeat="weekly"), False),
        (AddDowntime("mixer", 2, 3, family="clean"), False),
        (AddDowntime("mixer", 51, 53), True),
        (AddDowntime("mixer", 51, 60), False),
        (AddDowntime("mixer", 50, 51), False),
        (AddDowntime("mixer", 20, 30), False),
        (AddDowntime("mixer", 20, 30, pauses=True), True),
    ],
)
def test_what_a_stop_interrupts_decides_whether_it_pauses(stop, pauses):
    model = running(("B", "tint", 50, 2))
    commit(model, stop)
    assert [row.pauses for row in model.network.tables.downtimes] == [pauses]
    repaired(model)


def test_a_stop_that_pauses_has_no_family():
    with pytest.raises(ChangeError, match="pauses has no family"):
        live.resolve(running(), [AddDowntime("mixer", 2, 3, family="clean", pauses=True)])


def test_an_exported_breakdown_pauses_too_and_counts_once():
    stop = {"facility": "mixer", "start": 2, "end": 26}
    for rows in ([stop], [stop, stop | {"pauses": True}]):
        model = running(downtimes=rows)
        pause_interrupted_work(model)
        assert (len(model.network.tables.downtimes), yields(model)[-1]) == (1, 31)


@pytest.mark.parametrize(("start", "expected"), [(4, [-1, 1, 3, 32, 34]), (0.5, [-1, 32, 34, 36, 38])])
def test_a_running_campaign_is_cut_at_a_stop_that_does_not_pause(start, expected):
    model = running(routing={"min_batches": 5, "cleanup_time": 3})
    commit(model, AddDowntime("mixer", start, 30, pauses=False))
    assert [conflict.rule for conflict in model.conflicts] == ["downtime"]
    repaired(model)
    assert yields(model) == expected


def test_a_campaign_whose_shutdown_no_longer_fits_leaves_the_plan_with_its_finished_batches():
    model = running(
        mixer={"matrix": "m"},
        changeovers=[{"matrix": "m", "from": "*", "to": "clean", "time": 3}],
        downtimes=[{"facility": "mixer", "start": 20, "end": 30, "family": "clean"}],
    )
    commit(model, AddDowntime("mixer", 0, 19))
    repaired(model)
    assert (list(model.network.closed), model.network.products["paint"].initial_stock) == (["F"], 10)
    assert yields(model) == [32, 34, 36, 38]


def test_a_batch_that_is_begun_anew_draws_its_input_once():
    oil = {"product": "oil", "purchase_lead": 500}
    net = network(
        products=[oil], bom=[line("mix", "oil", "input")], demand={}, fixed=[fixed("F", "mix", -1, 1)]
    )
    model = LiveModel(net, plan(("F", "mix", -1, 1), deliveries=[("D", 50, 10)]))
    commit(model, AddDowntime("mixer", 0, 10, pauses=False))
    repaired(model)
    assert (model.campaigns["F"].start_hour, model.network.products["oil"].initial_stock) == (10, 10)


def test_a_fixed_campaign_that_has_not_started_is_a_conflict_with_a_proposal():
    model = running(
        ("G", "tint", 40, 2),
        ("H", "tint", 44, 1),
        fixed=[fixed("G", "tint", 40, 2), fixed("H", "tint", 44, 1)],
    )
    outcome = commit(model, AddDowntime("mixer", 39, 41))
    assert ([c.campaigns for c in model.conflicts], outcome.ripple.conflicts_left) == ([("G",)], 1)
    assert model.campaigns["G"].start_hour == 40 and live.propose(model, "north")
    assert [(c.campaign, c.after.start_hour) for c in live.push_later(model).edit.campaigns] == [
        ("G", 41),
        ("H", 45),
    ]
    repaired(model)
    assert model.network.fixed.keys() == {"F", "G", "H"}


def test_what_has_already_happened_is_only_a_warning():
    stop = {"facility": "mixer", "start": 11, "end": 12}
    model = LiveModel(network(downtimes=[stop], fixed=[fixed("F", "mix", 10, 2)]), plan(("F", "mix", 10, 2)))
    assert (len(model.conflicts), model.warnings) == (1, [])
    commit(model, Finished("F", 2))
    assert (model.conflicts, len(model.warnings)) == ([], 1)


def two_stages(*campaigns, oil=None, **demand):
    """P presses 40 oil from hour 0, which M mixes from hour 2. Both are running."""
    net = network(
        facilities=[{"facility": "press", "plant": "south"}],
        products=[{"product": "oil", **(oil or {})}],
        bom=[line("mix", "oil", "input"), line("press", "oil", "output")],
        routings=[route("press", "press", campaign_cost=50)],
        demand={"quantity": 40, "due": 10, **demand},
    )
    campaigns = (("P", "press", 0, 4), ("M", "mix", 2, 4), *campaigns)
    model = LiveModel(net, plan(*campaigns, deliveries=[("D", demand.get("due", 10), 40)]))
    commit(model, Started("P"), Finished("M", 1))
    return model


def test_a_running_campaign_waits_for_a_supplier_that_has_broken_down():
    model = two_stages()
    ripple = commit(model, AddDowntime("press", 4, 14)).ripple
    assert [(hit.campaign, hit.delay_hours, hit.path) for hit in ripple.campaigns] == [("M", 10, ("P",))]
    assert [(late.delay_hours, late.late_quantity) for late in ripple.demands] == [(10, 20)]
    repaired(model)
    assert (model.campaigns["M"], model.campaigns["M-2"]) == (
        Assignment("mix", 2, 2),
        Assignment("mix", 16, 2),
    )


def test_a_short_yield_starves_a_running_campaign_and_is_made_up():
    model = two_stages(oil={"initial_stock": 5})
    ripple = commit(model, Yielded("P", 20)).ripple
    assert [conflict.campaigns for conflict in model.conflicts] == [("M",)]
    assert ripple.demands[0].unmet_quantity == 20
    repaired(model)
    assert model.campaigns["M"].start_hour == 2
    assert sum(quantity for _, quantity in model.deliveries["D"]) == 40


def test_only_stock_that_a_breakdown_itself_corrects_needs_no_token_of_its_maker():
    net = two_stages().network.replace(
        batches=(), fixed=network(fixed=[fixed("M", "mix", -3, 4)]).tables.fixed
    )
    model = LiveModel(net, plan(("M", "mix", -3, 4)))
    backdated = live.resolve(model, [AddDowntime("mixer", -2, 5)])
    assert backdated.plants == ("north",) and "products" in {row.table for row in backdated.edit.rows}
    counted = live.resolve(model, [AddDowntime("mixer", 2, 5), live.CorrectStock("oil", 7)])
    assert counted.plants == ("north", "south")


def test_a_repair_keeps_a_promise_whatever_it_costs():
    def repair_with(**demand):
        net = network(
            facilities=[{"facility": "spare", "plant": "north"}],
            routings=[route("mix", "spare", routing="dear", campaign_cost=9000)],
            demand={"due": 12, **demand},
        )
        model = LiveModel(net, plan(("A", "mix", 10, 1), deliveries=[("D", 12, 10)]))
        commit(model, AddDowntime("mixer", 0, 40))
        return repaired(model).breaches.promises, [c.routing for c in model.campaigns.values()]

    assert repair_with() == (0, ["mix"])
    assert repair_with(promised=12) == (0, ["dear"])


def drawn_model(seed):
    """A random network, and campaigns wherever a slot and material are free."""
    random, net = Random(seed), random_network(seed)
    model = LiveModel(net, Plan(campaigns=tuple(net.fixed.values())))
    for number, routing in enumerate(
        sorted(random.choices(net.tables.routings, k=14), key=lambda r: r.process)[::-1]
    ):
        extra = draft(net, f"N{number}", routing.routing, routing.fewest_batches + number % 2)
        ready = max(material_ready(model.schedule, extra)[0], random.randrange(100))
        if (start := Slots(model.schedule, extra).earliest(ready)) is not None:
            model.put(extra.name, Assignment(routing.routing, start, extra.batches))
    retime_deliveries(model, net.products)
    return model


def mishap(random, model):
    campaign = model.schedule.campaigns[random.choice(sorted(model.campaigns))]
    start = max(0.0, random.uniform(campaign.start, campaign.end))
    stop = campaign.routing.facilities[0], start, start + random.choice([1, 30])
    short = Yielded(campaign.name, campaign.volume / 2, campaign.outputs[0].product)
    cause = random.choice([AddDowntime(*stop), AddDowntime(*stop), AddDowntime(*stop, pauses=False), short])
    return [
        random.choice([Started(campaign.name), live.Fix(campaign.name), live.CorrectStock("R0", 5)]),
        cause,
    ]


def only_unmet_mandates(conflicts):
    """No plan may be able to meet a drawn mandate."""
    return all(conflict.rule == "mandate" and not conflict.campaigns for conflict in conflicts)


@pytest.mark.parametrize("seed", range(12))
def test_after_each_mishap_a_repair_leaves_nothing_wrong_ahead(seed):
    random, model = Random(seed), drawn_model(seed)
    replica = LiveModel(model.network, model.plan)
    for _ in range(3):
        if not model.campaigns:
            break
        replica.apply(commit(model, *mishap(random, model)).edit)
        before, proposal = state(model), live.repair(model)
        assert state(model) == before
        model.apply(proposal.edit)
        replica.apply(proposal.edit)
        assert only_unmet_mandates(model.conflicts) and len(model.conflicts) == proposal.conflicts_left
        assert_agrees_with_the_checker(model)
    assert state(replica) == state(model)


def spoilt(random, sound):
    """A few of a plan's rows, each wrong in some way."""
    faults = [{"start_hour": -20.0}, {"start_hour": 1e9}, {"start_hour": 30.0}, {"batches": 0}]
    faults += [{"batches": 1}, {"batches": 10**7}, {"routing": "gone"}, {"campaign": "N1"}]
    mistakes = [{"hour": -5.0}, {"hour": 1e6}, {"quantity": -1.0}, {"quantity": 1e4}, {"demand": "gone"}]
    return Plan(
        campaigns=[c.model_copy(update=random.choice(faults + [{}] * 16)) for c in sound.campaigns],
        deliveries=[d.model_copy(update=random.choice(mistakes + [{}] * 5)) for d in sound.deliveries],
    )


@pytest.mark.parametrize("seed", range(12))
def test_any_plan_is_repaired_without_touching_the_network_and_a_valid_one_stays(seed):
    model = drawn_model(seed)
    result = live.repair_plan(model.network, spoilt(Random(seed), model.plan))
    verdict = check(model.network, result)
    assert only_unmet_mandates(verdict.violations)
    assert not verdict.valid or live.repair_plan(model.network, result) == result

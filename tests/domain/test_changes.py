import msgspec
import pytest

from domain import live
from domain.live import Assignment, ChangeError, LiveModel, RuleViolationError, resolve
from tests.domain.small import line, network, plan, route


@pytest.fixture
def model():
    """South cooks resin, north mixes it into paint, east fills that into tins."""
    net = network(
        product={"holding_cost": 0.1},
        facilities=[
            {"facility": at, "plant": plant}
            for at, plant in [("kettle", "south"), ("spare", "south"), ("filler", "east")]
        ],
        products=[{"product": "resin"}, {"product": "tins"}],
        bom=[
            line("cook", "resin", "output"),
            line("mix", "resin", "input"),
            line("fill", "paint", "input"),
            line("fill", "tins", "output"),
        ],
        routings=[
            route("cook", "kettle"),
            route("cook", "spare", routing="cook2", batch_size=8, campaign_cost=5),
            route("fill", "filler"),
        ],
        demands=[{"demand": "D", "product": "tins", "quantity": 20, "due": 44}],
    )
    campaigns = [("K", "cook", 10, 2), ("L", "cook", 100, 2), ("M", "mix", 20, 2), ("T", "fill", 40, 2)]
    return LiveModel(net, plan(*campaigns, deliveries=[("D", 44, 20)]))


def commit(model, *changes):
    outcome = resolve(model, changes)
    model.apply(outcome.edit)
    return outcome


def test_a_change_is_read_from_json():
    text = '{"type": "move", "campaign": "C1", "start_hour": 96}'
    assert msgspec.json.decode(text, type=live.Change) == live.Move("C1", 96)


def test_a_move_of_no_length_changes_nothing_and_a_local_time_holds(model):
    assert not resolve(model, [live.Move("K", 10)]).edit
    commit(model, live.Move("K", "2027-01-04T16:00"))
    assert model.campaigns["K"].start_hour == 16


def test_an_absorbed_delay_reports_nothing(model):
    assert resolve(model, [live.Move("K", 18)]).ripple == live.Ripple()


def test_a_delay_runs_down_the_chain_to_the_demand(model):
    outcome = commit(model, live.Move("K", 50))
    ripple = outcome.ripple
    assert (outcome.plants, ripple.plants) == (("south",), ("north", "east"))
    assert [
        (hit.campaign, hit.product, hit.quantity, hit.delay_hours, hit.path) for hit in ripple.campaigns
    ] == [
        ("M", "resin", 20, 32, ("K",)),
        ("T", "paint", 20, 14, ("K", "M")),
    ]
    assert [(slip.demand, slip.delay_hours, slip.late_quantity) for slip in ripple.demands] == [("D", 14, 20)]
    assert [(conflict.rule, conflict.campaigns) for conflict in model.conflicts] == [("stock", ("M",))]
    assert not any(
        name in msgspec.json.encode(ripple).decode() for name in ("kettle", "mixer", "cook", "fill")
    )


def test_material_that_never_comes_leaves_the_demand_unmet(model):
    ripple = resolve(model, [live.Cancel("L"), live.Resize("K", 1)]).ripple
    assert [(hit.campaign, hit.quantity, hit.delay_hours) for hit in ripple.campaigns] == [
        ("M", 10, None),
        ("T", 10, None),
    ]
    assert [slip.unmet_quantity for slip in ripple.demands] == [10]


def test_upstream_material_becomes_early_or_unneeded(model):
    later = resolve(model, [live.Move("T", 45)]).ripple
    assert [(item.campaign, item.early_hours) for item in later.upstream] == [("M", 5)]
    assert [slip.delay_hours for slip in later.demands] == [5]
    dropped = resolve(model, [live.CancelDemand("D")]).ripple
    assert [(item.campaign, item.unneeded_quantity) for item in dropped.upstream] == [
        ("T", 20),
        ("M", 20),
        ("K", 20),
    ]


def test_a_refusal_names_the_rule_the_campaign_in_the_way_and_the_nearest_start(model):
    with pytest.raises(RuleViolationError, match=r"overlap.*kettle.*hour 14") as refusal:
        resolve(model, [live.Resize("T", 1), live.Move("L", 12)])
    assert (refusal.value.rule, refusal.value.in_the_way, refusal.value.nearest_start) == (
        "overlap",
        ("K",),
        14,
    )
    assert model.campaigns["T"].batches == 2


def test_a_campaign_may_not_start_before_its_own_material(model):
    with pytest.raises(RuleViolationError) as refusal:
        resolve(model, [live.Move("M", 5)])
    assert (refusal.value.rule, refusal.value.nearest_start) == ("stock", 12)


def test_a_list_is_judged_as_a_whole(model):
    commit(model, live.Move("K", 100), live.Move("L", 10))
    assert model.conflicts == []


def test_split_and_reroute_keep_the_quantity(model):
    commit(model, live.Split("L", 1), live.Reroute("K", "cook2"))
    assert model.campaigns["L-2"] == Assignment("cook", 102, 1)
    assert model.campaigns["K"] == Assignment("cook2", 10, 3)


def test_a_fixed_campaign_moves_only_once_it_is_unfixed(model):
    commit(model, live.Fix("L"))
    with pytest.raises(RuleViolationError, match="unfix"):
        resolve(model, [live.Move("L", 120)])
    commit(model, live.Unfix("L"), live.Move("L", 120))
    assert (model.campaigns["L"].start_hour, model.network.fixed) == (120, {})


def test_stock_and_receipts_serve_a_new_demand(model):
    added = commit(model, live.AddDemand("E", "tins", 9, 60))
    assert (added.plants, [slip.unmet_quantity for slip in added.ripple.demands]) == (("east",), [9])
    commit(model, live.CorrectStock("tins", 4), live.CorrectReceipt("tins", 70, 5))
    assert model.deliveries["E"] == ((60, 4), (70, 5))
    commit(model, live.CorrectReceipt("tins", 70, new_time=55))
    assert model.deliveries["E"] == ((60, 9),)


def test_undo_takes_back_a_breakdown_unless_its_campaigns_have_changed_since(model):
    before, breakdown = model.plan, commit(model, live.AddDowntime("kettle", 11, 83))
    assert model.campaigns["K"].start_hour == 83
    with model.trial():
        commit(model, live.Move("K", 90))
        with pytest.raises(ChangeError, match="'K' has been changed since"):
            live.undo(model, breakdown.edit)
    model.apply(live.undo(model, breakdown.edit).edit)
    assert (model.plan, model.network.tables.downtimes, model.displaced) == (before, (), {})


def test_a_repair_reroutes_one_campaign_where_pushing_moves_three(model):
    commit(model, live.AddDowntime("kettle", 0, 72))
    baseline, repair = live.push_later(model), live.repair(model)
    assert (baseline.disturbed, repair.disturbed, repair.plants) == (3, 1, ("south",))
    assert repair.cost_change < baseline.cost_change
    model.apply(live.rebase(model, repair.edit).edit)
    assert (model.campaigns["K"].routing, model.conflicts) == ("cook2", [])


def test_rounds_of_proposals_pass_a_delay_from_plant_to_plant(model):
    commit(model, live.Move("K", 50))
    chosen = []
    while model.conflicts:
        offers = [offer for plant in live.plants_in_conflict(model) for offer in live.propose(model, plant)]
        chosen.append(live.choose(model, offers))
        model.apply(chosen[-1].edit)
    assert [proposal.plants for proposal in chosen] == [("north",), ("east",)]
    assert model.deliveries["D"] == ((56, 10), (58, 10))


def test_a_repair_touches_only_the_plants_it_is_given(model):
    commit(model, live.Move("K", 50))
    repair = live.repair(model, ["south", "north"], openings=live.propose(model, "north"))
    assert (repair.plants, repair.conflicts_left) == (("north",), 1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (live.Move("Z", 1), "no campaign called 'Z'"),
        (live.Move("K", float("nan")), "start_hour is nan"),
        (live.Move("K", 1e300), "hours from the start"),
        (live.Move("K", "soon"), "start_hour is 'soon'"),
        (live.Resize("K", -1), "batches is -1"),
        (live.Split("K", 2), "must keep fewer"),
        (live.Reroute("K", "fill"), "not for the process"),
        (live.Add("cook", 50, 1, "K"), "already a campaign"),
        (live.AddDowntime("ketle", 1, 2), "no facility called 'ketle'"),
        (live.AddDowntime("kettle", 5, 5), "not after its start"),
        (live.AddDowntime("kettle", 500, 600), "outside the plan"),
        (live.RemoveDowntime("kettle", 5), "no downtime from hour 5"),
        (live.AddDemand("D", "tins", 1, 5), "already a demand"),
        (live.ChangeDemand("D", quantity=-2), "quantity is -2"),
        (live.ChangeDemand("D", deadline=3), "before its due time"),
        (live.CorrectStock("tins", float("inf")), "finite"),
        (live.CorrectReceipt("tins", 5, 0), "no receipt at hour 5"),
    ],
)
def test_bad_input_is_named(model, change, words):
    with pytest.raises(ChangeError, match=f"Change 2: .*{words}"):
        resolve(model, [live.Cancel("L"), change])
    assert "L" in model.campaigns


def test_a_breakdown_that_only_delays_a_delivery_is_repaired_too(model):
    outcome = commit(model, live.AddDowntime("filler", 39, 111))
    assert (model.conflicts, [slip.delay_hours for slip in outcome.ripple.demands]) == ([], [71])
    assert live.plants_in_conflict(model) == ["east"]
    model.apply(live.repair(model).edit)
    assert (model.deliveries["D"], live.plants_in_conflict(model)) == (((44, 20),), [])

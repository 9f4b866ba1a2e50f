"""Changes, ripples and repairs with batch sizes, held vessels, shifts, crews and storage limits."""

import msgspec
import pytest

from domain import live
from domain.live import Assignment, ChangeError, Edit, LiveModel, RuleViolationError
from domain.live.changes import Late, Started, Yielded
from domain.model.plan import Plan
from domain.rules import check
from domain.scheduling.availability import draft, material_ready
from domain.scheduling.slots import Slots
from tests.domain.small import line, network, route

DAYS = [{"calendar": "days", "days": "Mon|Tue|Wed|Thu|Fri", "from": "06:00", "to": "14:00"}]


def model_of(net, deliveries=(), **campaigns):
    rows = [Assignment(*cells).named(name) for name, cells in campaigns.items()]
    sent = [{"demand": demand, "hour": hour, "quantity": quantity} for demand, hour, quantity in deliveries]
    model = LiveModel(net, Plan(campaigns=rows, deliveries=sent))
    assert model.conflicts == []
    return model


def commit(model, *changes):
    outcome = live.resolve(model, changes)
    model.apply(outcome.edit)
    return outcome


def repaired(model):
    proposal = live.repair(model)
    model.apply(proposal.edit)
    assert model.conflicts == [] and check(model.network, model.plan).valid
    return proposal


def two_stages(base=None, output=None, plant="north", tanks=("tank",), brew=None, **tables):
    """A tank brews up to 30 of base in 5 hours, and the mixer turns it into paint."""
    cells = {"batch_size": 30, "min_batch_size": 5, "cycle_time": 5, "max_batches": 1, **(brew or {})}
    return network(
        facilities=[{"facility": tank, "plant": plant} for tank in tanks],
        products=[{"product": "base", **(base or {})}],
        bom=[line("brew", "base", "output", **(output or {})), line("mix", "base", "input")],
        routings=[route("brew", tank, routing=tank, **cells) for tank in tanks],
        **tables,
    )


def vessel(**cells):
    return two_stages(output={"stays": True}, **cells)


def test_an_edit_that_was_stored_without_sizes_and_holds_means_full_batches():
    after = b'{"routing":"mix","start_hour":1.0,"batches":2}'
    stored = b'{"campaigns":[{"campaign":"A","before":null,"after":%s}]}' % after
    edit = msgspec.json.decode(stored, type=Edit)
    assert edit.campaigns[0].after == Assignment("mix", 1, 2, None, 0.0)
    assert msgspec.json.encode(edit) == stored


def test_changes_take_a_batch_size_and_keep_it():
    other = route("mix", "mixer", routing="large", batch_size=25, min_batch_size=4)
    model = model_of(network(routing={"min_batch_size": 2}, routings=[other]))
    commit(model, live.Add("mix", 10, 4, "A", batch_size=6), live.Split("A", 3, 30, "B"), live.Fix("B"))
    assert model.campaigns == {"A": Assignment("mix", 10, 3, 6), "B": Assignment("mix", 30, 1, 6)}
    assert model.network.fixed["B"].batch_size == 6
    commit(model, live.Reroute("A", "large"))
    assert model.campaigns["A"] == Assignment("large", 10, 1, 18)
    with pytest.raises(RuleViolationError, match="allows sizes from 4 to 25"):
        commit(model, live.Resize("A", batch_size=3))
    for cells in ({}, {"batch_size": 0}, {"batch_size": float("nan")}, {"hold": -1}):
        with pytest.raises(ChangeError):
            commit(model, live.Resize("A", **cells))


def test_the_hold_follows_a_taker_and_its_vessel_both_ways():
    model = model_of(vessel(), V=("tank", 5, 1, None, 4), T=("mix", 10, 3))
    for change, hold in (
        (live.Move("T", 20), 14),
        (live.Move("T", 12), 6),
        (live.Move("V", 1), 10),
        (live.Resize("T", 1), 6),
        (live.Resize("V", hold=9), 9),
        (live.Cancel("T"), 0),
    ):
        commit(model, change)
        assert model.campaigns["V"].hold == hold and not model.conflicts


def test_a_taker_cannot_move_where_its_vessel_is_needed_again():
    model = model_of(vessel(), V=("tank", 5, 1, None, 4), T=("mix", 10, 3), W=("tank", 20, 1, 5))
    with pytest.raises(RuleViolationError, match="V and W both occupy tank"):
        commit(model, live.Move("T", 18))


def test_a_hold_in_another_plant_needs_its_token():
    model = model_of(vessel(plant="south"), V=("tank", 5, 1, None, 4), T=("mix", 10, 3))
    assert commit(model, live.Move("T", 20)).plants == ("north", "south")


def test_a_hold_lasts_until_the_crew_can_clean():
    net = vessel(
        brew={"cleanup_time": 1},
        resources=[{"resource": "crew", "capacity": 1}],
        resource_limits=[{"resource": "crew", "start": 22, "end": 30, "capacity": 0}],
        resource_use=[{"routing": "tank", "resource": "crew", "amount": 1, "during": "setup"}],
    )
    model = model_of(net, V=("tank", 5, 1, None, 4), T=("mix", 10, 3))
    commit(model, live.Move("T", 20))
    assert model.campaigns["V"].hold == 20


def test_a_late_vessel_does_not_make_the_dregs_of_an_old_one_wait():
    net = vessel(tanks=("tank", "spare"))
    model = model_of(
        net, U=("spare", 0, 1, 11), S=("mix", 5, 1), V=("tank", 45, 1, None, 4), T=("mix", 50, 3)
    )
    ripple = commit(model, Started("V"), Late("V", 3)).ripple
    assert [(hit.campaign, hit.delay_hours) for hit in ripple.campaigns] == [("T", 3)]
    repaired(model)
    assert (model.campaigns["U"].hold, model.campaigns["T"].start_hour) == (0, 53)


def test_after_a_breakdown_the_vessel_is_filled_later_if_its_content_would_not_keep():
    net = vessel(base={"shelf_life": 12}, demand={"quantity": 30, "due": 16})
    model = model_of(net, [("D", 16, 30)], V=("tank", 5, 1, None, 4), T=("mix", 10, 3))
    commit(model, live.AddDowntime("mixer", 0, 60))
    repaired(model)
    assert model.campaigns == {"V": Assignment("tank", 55, 1, None, 4), "T": Assignment("mix", 60, 3)}


def test_a_short_vessel_is_made_up_for_by_a_part_full_one():
    net = vessel(tanks=("tank", "spare"), demand={"quantity": 30, "due": 16})
    model = model_of(net, [("D", 16, 30)], V=("tank", 5, 1, None, 4), T=("mix", 10, 3))
    commit(model, Started("V"), Yielded("V", 22))
    repaired(model)
    (added,) = (assignment for assignment in model.campaigns.values() if assignment.routing == "spare")
    assert added.batch_size == pytest.approx(8) and model.deliveries["D"] == ((16, 30),)


def test_a_full_store_shows_in_the_ripple_and_a_repair_delays_what_fills_it():
    net = two_stages(base={"max_stock": 20}, plant="south")
    model = model_of(net, V=("tank", 5, 1), T=("mix", 10, 3))
    ripple = commit(model, live.Move("T", 40)).ripple
    assert ripple.overfull == (live.OverfullStorage("", "base", "", 10, 40, 10, ("south",)),)
    assert ripple.plants == ("south",) and live.plants_in_conflict(model) == ["south"]
    repaired(model)
    assert model.campaigns == {"V": Assignment("tank", 35, 1), "T": Assignment("mix", 40, 3)}


def test_a_plant_may_not_overfill_its_own_store():
    stores = [{"store": "silos", "capacity": 10, "tanks": 2}]
    model = model_of(two_stages(base={"store": "silos"}, stores=stores), V=("tank", 5, 1), T=("mix", 10, 3))
    with pytest.raises(RuleViolationError, match="store silos needs up to 3 tanks"):
        commit(model, live.Move("T", 40))


def test_output_that_nobody_takes_any_more_shrinks_to_the_limit():
    net = network(
        product={"max_stock": 12}, routing={"min_batch_size": 1}, demand={"quantity": 20, "due": 14}
    )
    model = model_of(net, [("D", 14, 20)], A=("mix", 10, 2))
    assert commit(model, live.CancelDemand("D")).ripple.overfull
    repaired(model)
    assert sum(c.volume for c in model.schedule.campaigns.values()) <= 12 + 1e-6


def test_a_receipt_that_has_no_room_is_drawn_off():
    model = model_of(two_stages(base={"max_stock": 5}))
    commit(model, live.CorrectReceipt("base", 20, 15))
    repaired(model)
    assert list(model.campaigns.values()) == [Assignment("mix", 20, 1)]


def test_a_recycle_that_has_lost_its_seed_ends_the_ripple_and_the_repair():
    culture = [line("mix", "culture", role, recycle=role == "output") for role in ("input", "output")]
    net = network(products=[{"product": "culture", "initial_stock": 10}], bom=culture)
    assert material_ready(model_of(net).schedule, draft(net, "A", "mix", 5))[0] == 0
    model = model_of(net, A=("mix", 10, 3), B=("mix", 30, 3))
    assert {hit.campaign for hit in commit(model, live.CorrectStock("culture", 0)).ripple.campaigns} == {
        "A",
        "B",
    }
    repaired(model)
    assert model.campaigns == {}


@pytest.mark.parametrize(
    ("cells", "first", "last"),
    [
        ({"routing": {"valid_from": 30, "valid_until": 70}}, 30, 64),
        ({"bom": [line("mix", "paint", "output", release_time=20)]}, 0, 174),
        ({"facility": {"calendar": "days"}, "shifts": DAYS}, 6, 178),
        (
            {
                "facility": {"calendar": "days"},
                "shifts": DAYS,
                "routing": {"can_pause": False, "setup_time": 1},
            },
            7,
            176,
        ),
    ],
)
def test_slots_keep_dates_release_times_and_shifts(cells, first, last):
    net = network(**cells)
    slots = Slots(model_of(net).schedule, draft(net, "A", "mix", 3))
    assert (slots.earliest(0), slots.latest(200)) == (first, last)


def test_a_slot_is_found_where_only_a_link_makes_room():
    net = network(routing={"max_idle": 1, "setup_time": 4, "cleanup_time": 4})
    model = model_of(net, A=("mix", 12, 1))
    assert Slots(model.schedule, draft(net, "B", "mix", 2)).earliest(0) == 7


def test_a_pushed_campaign_lets_another_by_to_avoid_a_forbidden_changeover():
    names = ("nut", "fruit", "plain")
    net = network(
        facility={"matrix": "m"},
        products=[{"product": name} for name in names],
        bom=[line(name, name, "output") for name in names],
        routings=[route(name, "mixer") for name in names],
        changeovers=[{"matrix": "m", "from": "nut", "to": "plain", "forbidden": True}],
    )
    model = model_of(net, N=("nut", 0, 1), F=("fruit", 2, 1), P=("plain", 4, 1), G=("fruit", 6, 1))
    model.put("F", None)
    model.apply(live.push_later(model).edit)
    assert [campaign.campaign for campaign in model.plan.campaigns] == ["N", "G", "P"]


def test_a_breakdown_blocks_work_that_cannot_pause():
    model = model_of(network(routing={"can_pause": False}), A=("mix", 10, 3))
    commit(model, live.AddDowntime("mixer", 11, 12))
    assert model.campaigns["A"].start_hour == 12 and not model.conflicts

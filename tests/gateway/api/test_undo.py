import json

from events.audit.queries import differences
from tests.chain import PAINT, PASTE, RESIN
from tests.live_cluster import commit, downtime, move, refused, replayed, run, starts

NIGHT = {"to": "2027-03-02T02:00", "search": False}


def step(client, kind):
    """Undoes or redoes, and returns what that was called beforehand."""
    found = client.undo_steps()[kind]
    (client.revert if found["published"] else client.take_back)(found["revision"])
    return found["summary"]


def contents(client):
    plan = client.plan()
    return [plan[field] for field in ("start", "campaigns", "deliveries", "conflicts")], round(
        plan["cost"], 6
    )


def test_changes_of_every_kind_are_undone_and_redone_in_order(live):
    chain, seen = live.chain, [contents(live.chain)]
    slower = {"type": "set_row", "table": "routings", "row": {"routing": "via-mill-b", "cycle_time": 6}}
    actions = {
        "the move of R3": lambda: commit(chain, RESIN, move("R3", 200)),
        "the promise of N": lambda: chain.promise("N", "paint", 30, 400),
        "the master data change of via-mill-b": lambda: chain.change_master_data([slower]),
        "the reported delay of R1": lambda: chain.report_actuals(
            [{"type": "late", "campaign": "R1", "hours": 30}]
        ),
        "the acceptance of proposal": lambda: chain.repair(apply=True),
        "the downtime of mill-a": lambda: commit(chain, PASTE, downtime("mill-a", 122, 160)),
    }
    for action in actions.values():
        action()
        seen.append(contents(chain))
    for name, before in reversed(list(zip(actions, seen, strict=False))):
        assert step(chain, "undo").startswith(name)
        assert contents(chain) == before
    assert chain.undo_steps()["undo"] is None
    assert not list(differences(replayed(live.data, live.base), replayed(live.data)))
    for name, after in zip(actions, seen[1:], strict=True):
        assert step(chain, "redo").startswith(name)
        assert contents(chain) == after
    assert chain.undo_steps()["redo"] is None


def test_each_user_undoes_only_their_own_and_a_new_change_ends_the_redo(live):
    commit(live.resin, RESIN, move("R3", 200))
    other = commit(live.paint, PAINT, move("F3", 229))["revision"]
    with refused(403):
        live.resin.take_back(other)
    step(live.resin, "undo")
    assert (starts(live.admin)["R3"], starts(live.admin)["F3"]) == (210, 229)
    commit(live.resin, RESIN, move("R2", 100))
    assert live.resin.undo_steps()["redo"] is None
    live.chain.take_back(other)
    assert live.paint.undo_steps() == {"undo": None, "redo": None}


def test_a_night_that_is_reverted_can_be_run_again(live, capsys):
    before, night = contents(live.chain), live.chain.nightly(**NIGHT)["revision"]
    after = contents(live.chain)
    with refused(403):
        live.resin.revert(night)
    with refused(422, f"the last that did is {night}"):
        live.chain.revert(night + 1)
    assert live.chain.revert(preview=True)["undoes"] == night
    assert contents(live.chain) == after

    command = ("revert", "--data", live.data, "--id", f"revert {night}", "--json")
    first, retry = (json.loads(run(capsys, *command)[1]) for _ in range(2))
    assert first == retry
    assert contents(live.chain) == before
    assert not list(differences(replayed(live.data, night - 1), replayed(live.data)))
    for revision in (night, None):
        with refused(409):
            live.chain.revert(revision)

    assert step(live.admin, "redo").startswith("the nightly run")
    assert live.chain.nightly(**NIGHT)["repeated"]
    step(live.admin, "undo")
    assert live.chain.nightly(**NIGHT)["published"]
    assert contents(live.chain) == after


def test_an_export_without_a_roll_is_taken_again_after_its_revert(live):
    export = {"to": "2027-03-01T00:00", "search": False}
    export["files"] = {"receipts.csv": "product,time,quantity\npaint,5,7\n"}
    live.chain.revert(live.chain.nightly(**export)["revision"])
    assert live.chain.model(PAINT)["receipts"] == []
    assert live.chain.nightly(**export)["published"]


def test_changes_since_a_roll_are_lost_only_on_request(live):
    night = live.chain.nightly(**NIGHT)["revision"]
    live.chain.promise("N", "paint", 30, 400)
    with refused(409, "the promise of N .* would be lost"):
        live.chain.revert(night)
    shown = live.chain.revert(night, preview=True)
    commit(live.paint, PAINT, downtime("filler-b", 300, 310))
    with refused(409, "changed"):
        live.chain.revert(night, despite_clashes=True, base_revision=shown["revision"])
    assert len(live.chain.revert(night, despite_clashes=True)["clashes"]) == 2


def test_reverting_a_scenario_keeps_a_later_promise(live):
    number = live.chain.branch("earlier")["scenario"]
    live.chain.change_scenario(number, [move("R3", 200)])
    live.chain.promote(number)
    live.admin.promise("N", "paint", 30, 400)
    assert step(live.chain, "undo") == f"the promotion of scenario {number}"
    assert starts(live.chain)["R3"] == 210
    assert [(row["demand"], row["kept"]) for row in live.chain.promises()] == [("N", True)]

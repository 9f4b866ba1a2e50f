from agents.actors.reduction import Reduction
from agents.actors.replica import model_of
from events.schema.edits import live_edit
from events.schema.payloads import StoredEdit
from events.schema.rows import stored_row
from events.schema.state import State
from tests.chain import PASTE, chain_network, chain_plan

PAUSE = {"facility": "reactor-a", "start": 12.0, "end": 36.0, "pauses": True}


def chain_state(*downtimes):
    tables = stored_row(chain_network().tables) | {"downtimes": list(downtimes)}
    campaigns = {row["campaign"]: row for row in stored_row(chain_plan())["campaigns"]}
    return State(settings=tables.pop("settings"), tables=tables, campaigns=campaigns)


def test_a_plant_sees_when_a_paused_supplier_yields_but_not_on_what():
    state = chain_state(PAUSE, {"facility": "reactor-b", "start": 0.0, "end": 9.0})
    reduced = Reduction(state, PASTE).state(state)
    assert "reactor" not in str(reduced)
    assert model_of(reduced).schedule.campaigns["R1"].yield_times == [39, 44]
    assert [conflict.campaigns for conflict in model_of(reduced).conflicts] == [("M1",)]


def test_a_plants_model_follows_another_plants_pause_and_its_removal():
    reduction = Reduction(state := chain_state(), PASTE)
    model = model_of(reduction.state(state))
    for edit, end in ((StoredEdit("downtimes", new=PAUSE), 44), (StoredEdit("downtimes", old=PAUSE), 20)):
        model.apply(live_edit(reduction.edits([edit])))
        assert model.schedule.campaigns["R1"].end == end

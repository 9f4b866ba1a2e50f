import msgspec

from agents.workflows.merging import merge
from domain.model.plan import Plan
from events.schema.rows import stored_row
from events.schema.state import State
from tests.chain import chain_network, chain_plan


def state_of(**changed_tables):
    tables = stored_row(chain_network().tables) | changed_tables
    campaigns = {campaign.campaign: stored_row(campaign) for campaign in chain_plan().campaigns}
    return State(settings=tables.pop("settings"), tables=tables, campaigns=campaigns)


def with_start(state, name, start_hour):
    row = state.campaigns[name] | {"start_hour": start_hour}
    return msgspec.structs.replace(state, campaigns=state.campaigns | {name: row})


def found_with(**start_hours):
    """The same plan under other names, as a search gives it."""
    plan = chain_plan()
    campaigns = [
        c.model_copy(
            update={"campaign": f"new {c.campaign}", "start_hour": start_hours.get(c.campaign, c.start_hour)}
        )
        for c in plan.campaigns
    ]
    return Plan(campaigns=campaigns, deliveries=plan.deliveries)


def test_a_move_is_carried_where_the_result_has_the_campaign():
    merged = merge(state_of(), with_start(state_of(), "R1", 7.0), found_with(R2=100))
    assert (len(merged.carried), merged.clashes, len(merged.model.campaigns)) == (1, [], 9)
    assert (merged.model.campaigns["R1"].start_hour, merged.model.campaigns["new R2"].start_hour) == (7, 100)


def test_a_move_clashes_where_the_result_plans_the_campaign_differently():
    merged = merge(state_of(), with_start(state_of(), "R1", 7.0), found_with(R1=12))
    assert [clash["edit"].new["campaign"] for clash in merged.clashes] == ["R1"]


def test_a_breakdown_stands_and_the_result_is_repaired_around_it():
    present = state_of(downtimes=[{"facility": "reactor-a", "start": 60.0, "end": 105.0}])
    merged = merge(state_of(), present, found_with(R2=100))
    assert (merged.clashes, merged.model.conflicts) == ([], [])
    assert merged.model.campaigns["new R2"].start_hour != 100

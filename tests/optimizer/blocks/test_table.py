"""The blocks table outside block planning: validation, the log, the roll and master data."""

from datetime import datetime

import msgspec
import pytest

from domain.live import LiveModel
from domain.live.changes import RetireRow
from domain.live.master_data import change_master_data, require_consistent
from domain.model.errors import InputError
from domain.model.plan import Plan
from domain.model.validation import validate
from domain.rolling.roll import roll
from events.schema.rows import network_of, stored_object
from events.schema.state import State
from tests.optimizer.blocks.cases import drawn

NETWORK = drawn(1, "flexible", "major_setup", "required", "repeated")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"position": 20, "routing": "a on L9"}, "row 6, column routing: there is no routing 'a on L9'"),
        ({}, "row 6, column block: 'L1', '0' stands twice; see row 2"),
    ],
)
def test_a_faulty_row_is_named(cells, message):
    rows = NETWORK.tables.blocks
    with pytest.raises(InputError, match=f"blocks, {message}"):
        validate(NETWORK.replace(blocks=(*rows, rows[0].model_copy(update=cells))).tables)


def test_the_log_keeps_the_blocks_and_their_settings():
    tables = msgspec.json.decode(stored_object(NETWORK.tables))
    assert network_of(State(settings=tables.pop("settings"), tables=tables)).tables == NETWORK.tables


def test_the_roll_keeps_the_blocks_and_their_settings():
    rolled = roll(LiveModel(NETWORK, Plan()), datetime(2027, 1, 5)).model.network
    assert rolled.tables.blocks == NETWORK.tables.blocks
    assert rolled.settings.block_lead == NETWORK.settings.block_lead > 0


def test_a_retired_routing_leaves_its_blocks():
    model = LiveModel(NETWORK, Plan())
    change_master_data(model, RetireRow(table="routings", row={"routing": "a on L1"}))
    require_consistent(model)
    assert [row.routing for row in model.network.tables.blocks] == ["b on L1", "c on L1"]

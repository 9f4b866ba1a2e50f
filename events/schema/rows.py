"""Converts between the domain's models and the plain rows that the log stores."""

import msgspec

from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import Row, Tables
from events.schema.payloads import Json
from events.schema.state import State


def stored_row(row: Row) -> Json:
    # Without defaults, a row stays the same when a later version adds a column.
    return row.model_dump(mode="json", exclude_defaults=True)


def stored_object(content: Tables | Plan) -> bytes:
    return msgspec.json.encode(stored_row(content))


def network_of(state: State) -> Network:
    return Network(Tables.model_validate({"settings": state.settings, **state.tables}))


def plan_of(state: State) -> Plan:
    return Plan.model_validate(state.plan_rows)

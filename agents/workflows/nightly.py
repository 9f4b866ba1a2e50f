"""The nightly run. All of it works on a copy, and takes effect as one event or not at all."""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import msgspec
from msgspec.structs import replace

from agents import workers
from agents.actors.replica import model_of
from agents.workflows.publish import store_plan
from domain.live import LiveModel, default_price
from domain.model.network import Network
from domain.rolling.intake import Export, in_local_time
from domain.rolling.preparing import Prepared, prepare
from events.audit.queries import differences
from events.audit.wording import describe_edit
from events.schema import payloads
from events.schema.payloads import Json
from events.schema.rows import stored_row
from events.schema.state import State
from events.store.log import Log
from optimizer.options import SearchOptions


@dataclass(frozen=True)
class Night:
    """A night's result, not yet published."""

    prepared: Prepared
    before: LiveModel
    model: LiveModel

    async def stored(self, log: Log, export: str) -> payloads.PlanPublished:
        published = await store_plan(log, self.model.network, self.model.plan, before=self.before)
        return replace(published, night=payloads.Night(self.model.network.settings.start.isoformat(), export))

    def report(self) -> Json:
        rolls = self.prepared.rolls
        return {
            "start": self.model.network.settings.start.isoformat(),
            "changes": list(_changes(self.prepared.before_export, self.prepared.after_export)),
            "balance": msgspec.to_builtins([row for rolled in rolls for row in rolled.balance]),
            "finished": [name for rolled in rolls for name in rolled.finished],
            "running": [name for name, c in self.model.network.fixed.items() if c.start_hour < 0],
            "lost_demands": [name for rolled in rolls for name in rolled.lost_demands],
            "cost": self.model.cost,
            "conflicts": [conflict.message for conflict in self.model.conflicts],
        }


def _changes(old: Network, new: Network) -> Iterator[str]:
    def comparable(network: Network) -> State:
        tables = {
            table: [stored_row(in_local_time(network, table, row)) for row in rows]
            for table, rows in network.tables
            if table != "settings" and rows != getattr((new if network is old else old).tables, table)
        }
        return State(settings=stored_row(network.settings), tables=tables)

    return map(describe_edit, differences(comparable(old), comparable(new)))


def was_run(state: State, start: datetime, export: str) -> int | None:
    """The revision at which this very night was published, if the plan still starts there."""
    night, present = (
        payloads.Night(start.isoformat(), export),
        datetime.fromisoformat(state.settings["start"]),
    )
    last = max(state.nights, default=None)
    return last if last and state.nights[last] == night and present == start else None


async def work_out(state: State, export: Export, start: datetime, search: Json | None) -> Night:
    """`state` must be a copy that no follower advances. Without `search`, the plan is only repaired."""
    prepared = await asyncio.to_thread(lambda: prepare(model_of(state), export, start))
    before, model = await asyncio.to_thread(model_of, state), prepared.model
    if search is not None:
        options = SearchOptions(**{"change_price": default_price(model), **search, "start_from": model.plan})
        (result,) = await workers.optimize_each([(model.network, options)])
        found = LiveModel(model.network, result.plan)
        model = await asyncio.to_thread(min, found, model, key=lambda m: (len(m.conflicts), m.cost))
    return Night(prepared, before, model)

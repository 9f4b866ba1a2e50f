"""The nightly run. All of it works on a copy, and takes effect as one event or not at all."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass
from datetime import datetime

import msgspec
from msgspec.structs import replace

from agents import workers
from agents.actors import tokens
from agents.actors.replica import model_of
from agents.workflows.publish import moved_since, store_plan
from domain.live import LiveModel, default_price
from domain.live.deliveries import retime_deliveries
from domain.live.errors import hour_of
from domain.model.cells import iso_moment
from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import CLUSTER_TABLES
from domain.promising.breaches import broken_promises
from domain.rolling.export import Export
from domain.rolling.intake import in_local_time
from domain.rolling.preparing import Prepared, prepare
from events.audit.queries import differences
from events.audit.wording import describe_edit
from events.schema import payloads
from events.schema.commands import PublishPlan, RefusedError
from events.schema.payloads import Json
from events.schema.rows import stored_row
from events.schema.state import State
from events.store.log import Log
from optimizer.options import SearchOptions


@dataclass(frozen=True)
class NightlyJob:
    """What a nightly run is asked to do."""

    start: datetime
    export: Export
    fingerprint: str  # of the export's files
    search: Json | None  # without options for a search, the plan is only repaired
    user: str
    token_hashes: tuple[str, ...] = ()
    base_revision: int | None = None
    preview: bool = False
    allow_shrink: bool = False


def new_start(network: Network, to: str | None, export: Export) -> datetime:
    """Never a number of hours, which would roll once more with each repeat."""
    if to == "today":
        return datetime.combine(datetime.now(network.clock.zone).date(), network.settings.start.timetz())
    if to is None and export.settings:
        return export.settings.start
    try:
        hour_of(network, "to", (start := iso_moment(to or "")).isoformat())
    except ValueError:
        raise RefusedError(
            "invalid",
            "to: give the new start, such as 2027-03-02T06:00 or `today`, or an export with settings",
        ) from None
    return start


async def run(
    log: Log, state: State, job: NightlyJob, commit: Callable[[PublishPlan], Awaitable[Json]]
) -> Json:
    """Returns the night's report. `state` must be a copy that no follower advances."""
    if revision := _published_at(state, job):
        start = job.start.isoformat()
        return {"revision": revision, "start": start, "repeated": True, "published": False}
    if job.base_revision is not None:
        tokens.require_unchanged(state, state.plants, job.base_revision)
    if not job.preview:  # before the search, rather than after it
        tokens.require_free(state, tokens.not_held(state, state.plants, job.user, job.token_hashes))
    prepared = await asyncio.to_thread(lambda: prepare(model_of(state), job.export, job.start))
    if prepared.shrunk and not (job.preview or job.allow_shrink):
        advice = "Nothing was changed. If that is right, confirm it with --allow-shrink, or allow_shrink"
        raise RefusedError("invalid", " ".join([*prepared.shrunk, advice]), {"shrunk": prepared.shrunk})
    before, model = await asyncio.to_thread(model_of, state), prepared.model
    if job.search is not None and not job.preview:
        (result,) = await workers.optimize_each([(model.network, search_options(model, job.search))])
        model = await asyncio.to_thread(better_of, model, result.plan)
    report = await asyncio.to_thread(_report, prepared, model) | {"published": not job.preview}
    if job.preview:
        moved = await asyncio.to_thread(moved_since, before, model)
        return report | {"revision": state.plan_revision, "moved_promises": moved}
    published = await store_plan(log, model.network, model.plan, before=before)
    night = payloads.Night(model.network.settings.start.isoformat(), job.fingerprint)
    answer = await commit(PublishPlan(replace(published, night=night), job.token_hashes, state.revision))
    return report | {"revision": answer["revision"], "moved_promises": published.moved_promises}


def search_options(model: LiveModel, asked: Json) -> SearchOptions:
    """On from the rolled plan; by default at a repair's price for each campaign changed."""
    return SearchOptions(**{"change_price": default_price(model), **asked, "start_from": model.plan})


def better_of(rolled: LiveModel, found: Plan) -> LiveModel:
    """By conflicts, then by broken promises, then by cost."""
    searched = LiveModel(rolled.network, found)
    if broken_promises(searched.schedule).promises:
        promised = {row.product for row in rolled.network.tables.demands if row.promised is not None}
        retime_deliveries(searched, sorted(promised))
    return min(searched, rolled, key=lambda m: (len(m.conflicts), broken_promises(m.schedule), m.cost))


def _report(prepared: Prepared, model: LiveModel) -> Json:
    rolls = prepared.rolls
    return {
        "start": model.network.settings.start.isoformat(),
        "repeated": False,
        "changes": list(_changes(prepared.before_export, prepared.after_export)),
        "balance": msgspec.to_builtins([row for rolled in rolls for row in rolled.balance]),
        "finished": [name for rolled in rolls for name in rolled.finished],
        "running": [name for name, c in model.network.fixed.items() if c.start_hour < 0],
        "lost_demands": [name for rolled in rolls for name in rolled.lost_demands],
        "cost": model.cost,
        "conflicts": [conflict.message for conflict in model.conflicts],
        "warnings": [str(warning) for warning in prepared.warnings],
        "shrunk": prepared.shrunk,
    }


def _changes(old: Network, new: Network) -> Iterator[str]:
    def comparable(network: Network) -> State:
        tables = {
            table: [stored_row(in_local_time(network, table, row)) for row in rows]
            for table, rows in network.tables
            if table not in ("settings", *CLUSTER_TABLES)
            and rows != getattr((new if network is old else old).tables, table)
        }
        return State(settings=stored_row(network.settings), tables=tables)

    return map(describe_edit, differences(comparable(old), comparable(new)))


def _published_at(state: State, job: NightlyJob) -> int | None:
    """The revision at which this very night was published, if the plan still starts there."""
    last, night = max(state.nights, default=None), payloads.Night(job.start.isoformat(), job.fingerprint)
    starts_there = datetime.fromisoformat(state.settings["start"]) == job.start
    return last if last and state.nights[last] == night and starts_there else None

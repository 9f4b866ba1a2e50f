"""Commits a network and its plan to a data folder's log, through the master model."""

import asyncio
import getpass
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path

from agents.actors.agent import run_agent
from agents.actors.master import Master
from domain.live import LiveModel
from domain.model.network import Network
from domain.model.plan import Plan, with_names
from domain.promising.status import moved_promises
from domain.rules import check
from events.errors import StoreError
from events.schema.commands import PublishPlan, RefusedError, Request
from events.schema.payloads import Json, PlanPublished
from events.schema.rows import stored_object
from events.store import bus
from events.store.connection import Connection, connect
from events.store.folder import Access, DataFolder
from events.store.log import Log
from events.store.retry import ATTEMPT_SECONDS, with_retries
from events.store.server import Address
from events.store.streams import require_lasting


def local_user() -> str:
    """Whoever can open the data folder needs no key, and is known by their login."""
    try:
        return f"local:{getpass.getuser()}"
    except (KeyError, OSError):
        return "local:unknown"


def moved_since(before: LiveModel, after: LiveModel) -> tuple[Json, ...]:
    """The promises that a new plan moves, each with its cause."""
    rows = [asdict(status) for status in moved_promises(before.schedule, after.schedule)]
    for row in rows:
        row["cause"] = " ".join(reason["message"] for reason in row.pop("reasons"))
    return tuple(rows)


async def store_plan(
    log: Log, network: Network, plan: Plan, before: LiveModel | None = None
) -> PlanPublished:
    """Put both into the object store. They take effect only once the event is committed."""
    plan = with_names(network, plan)  # the log knows shipments and purchase orders by name
    promised = any(demand.promised is not None for demand in network.tables.demands)
    moved = moved_since(before, LiveModel(network, plan)) if before and promised else ()
    names = [await log.put_object(stored_object(content)) for content in (network.tables, plan)]
    return PlanPublished(names[0], names[1], check(network, plan).cost, moved_promises=moved)


async def send_plan(connection: Connection, network: Network, plan: Plan, user: str, reason: str) -> int:
    published = await store_plan(await Log.open(connection), network, plan)
    try:
        answer = await bus.ask(connection, bus.MASTER, Request(PublishPlan(published), user, reason))
    except RefusedError as error:
        raise StoreError(f"The plan was not committed: {error}") from error
    return int(answer["revision"])


async def prepare_log(address: Address) -> None:
    """Create the log if there is none, which takes the master's rights."""
    async with connect(address) as connection:
        await Log.open(connection, create=True)
        if address.joined:
            await with_retries(lambda: require_lasting(connection.jetstream(ATTEMPT_SECONDS)))


@asynccontextmanager
async def _own_master(address: Address) -> AsyncIterator[None]:
    """A master in this process: one commit is not worth a start of Ray."""
    await prepare_log(address)
    ready = asyncio.get_running_loop().create_future()
    master = asyncio.create_task(run_agent(address, Master, lambda: ready.set_result(None)))
    try:
        await asyncio.wait([ready, master], return_when=asyncio.FIRST_COMPLETED)
        if master.done():
            master.result()
        yield
    finally:
        master.cancel()
        await asyncio.wait([master])


def publish_plan(
    data_dir: Path | str, network: Network, plan: Plan, *, user: str | None = None, reason: str = ""
) -> int:
    """Returns the revision. Works with the cluster up or down; refused while someone holds a token."""
    folder = DataFolder(data_dir)
    folder.create()

    async def publish(access: Access) -> int:
        async with (
            nullcontext() if access.cluster_is_up else _own_master(access.address),
            connect(access.address) as connection,
        ):
            return await send_plan(connection, network, plan, user or local_user(), reason)

    with folder.reach() as access:
        folder.require_whole()
        return asyncio.run(publish(access))

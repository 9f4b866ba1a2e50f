"""Starts and stops the agents: the master, the chain planner, and one for each plant of the network."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial

import nats.errors
from nats.aio.msg import Msg

from agents.actors.actor import RunningAgent
from agents.actors.agent import Build, together
from agents.actors.chain_planner import ChainPlanner
from agents.actors.master import Master
from agents.actors.plant import PlantAgent
from agents.workflows.publish import local_user, prepare_log, send_plan
from domain.model.network import Network
from domain.model.plan import Plan
from events.errors import StoreError
from events.store import bus
from events.store.connection import Connection, connect
from events.store.folder import DataFolder
from events.store.follower import Follower
from events.store.log import Log
from events.store.replay import recover
from events.store.server import Address
from optimizer.runtime.ray_runtime import is_joined, spans_machines

_LAUNCHER = "chainplan.launcher"


class Cluster:
    """The running agents, and the launcher's own copy of the state."""

    def __init__(
        self, folder: DataFolder, address: Address, connection: Connection, follower: Follower
    ) -> None:
        self.folder = folder
        self._master_address = address
        self.address = address.for_agents()
        self.connection = connection
        self.follower = follower
        self.agents: dict[str, RunningAgent] = {}  # by subject

    def sync_agents(self, plants: tuple[str, ...]) -> None:
        """Start the agents that are missing, and stop those whose plant is gone."""
        wanted: dict[str, Build] = {
            bus.MASTER: Master,
            bus.CHAIN_PLANNER: partial(ChainPlanner, address=self.address),
        }
        wanted |= {
            bus.plant_subject(plant): partial(PlantAgent, plant=plant, address=self.address)
            for plant in plants
        }
        for subject in self.agents.keys() - wanted:
            self.agents.pop(subject).stop()
        for subject, build in wanted.items():
            if subject not in self.agents:
                address = self._master_address if subject == bus.MASTER else self.address
                log_file = None if is_joined() else self.folder.agents_log
                self.agents[subject] = RunningAgent(address, build, log_file)

    async def run(self) -> None:
        """Follow the log, and keep an agent for each plant as new networks are published."""
        await together(self.follower.run(), self._follow_plants())

    async def _follow_plants(self) -> None:
        state, synced_at = self.follower.state, 0
        while True:
            if state.published_at != synced_at:
                synced_at = state.published_at
                self.sync_agents(state.plants)
            await self.follower.reach(state.revision + 1)


async def _be_only_launcher(connection: Connection, folder: DataFolder) -> None:
    """Two would not harm the log, whose appends are conditional, but each would repeat the other's work."""
    with suppress(nats.errors.NoRespondersError, nats.errors.TimeoutError):
        other = await connection.nats.request(_LAUNCHER, timeout=3)
        raise StoreError(
            f"A cluster is already running on this log, from {other.data.decode(errors='replace')}"
        )

    async def answer(message: Msg) -> None:
        await message.respond(f"{socket.gethostname()}:{folder.path.absolute()}".encode(errors="replace"))

    await connection.nats.subscribe(_LAUNCHER, cb=answer)


@asynccontextmanager
async def start_cluster(
    folder: DataFolder, address: Address, first: tuple[Network, Plan] | None
) -> AsyncIterator[Cluster]:
    """Needs a running Ray. `first` is published only if the log holds no plan yet."""
    if spans_machines() and not address.joined:
        raise StoreError("Agents on other machines cannot reach this folder's own log: give --nats-url")
    await prepare_log(address)
    async with connect(address.for_agents()) as connection:
        await _be_only_launcher(connection, folder)
        log = await Log.open(connection)
        cluster = Cluster(folder, address, connection, Follower(log, state := await recover(log)))
        try:
            if state.published_at:
                cluster.sync_agents(state.plants)
            elif folder.admin_key.exists():
                raise StoreError(
                    f"The log of {folder.path} is gone. Restore a backup, or start anew in another folder"
                )
            elif first:
                cluster.sync_agents(first[0].plants)
                await cluster.agents[bus.MASTER].process_id()
                await send_plan(connection, *first, local_user(), "The first plan")
            else:
                raise StoreError(f"{folder.path} holds no plan yet: give a network with --network")
            await asyncio.gather(*(agent.process_id() for agent in cluster.agents.values()))
            yield cluster
        finally:
            for agent in cluster.agents.values():
                agent.stop()

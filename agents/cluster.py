"""Starts and stops the agents: the master, the chain planner, and one for each plant of the network."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from agents.actor import RunningAgent
from agents.agent import Build, together
from agents.chain_planner import ChainPlanner
from agents.master import Master
from agents.plant import PlantAgent
from agents.publish import local_user, send_plan
from domain.network import Network
from domain.plan import Plan
from events import bus
from events.connection import Connection, connect
from events.errors import StoreError
from events.folder import DataFolder
from events.follower import Follower
from events.log import Log
from events.replay import recover
from events.server import Address


class Cluster:
    def __init__(
        self, folder: DataFolder, address: Address, connection: Connection, follower: Follower
    ) -> None:
        self.folder = folder
        self.address = address
        self.connection = connection
        self.follower = follower
        self.agents: dict[str, RunningAgent] = {}  # by subject

    def staff(self, plants: tuple[str, ...]) -> None:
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
                self.agents[subject] = RunningAgent(self.address, build, self.folder.agents_log)

    async def run(self) -> None:
        """Follow the log, and keep an agent for each plant as new networks are published."""
        await together(self.follower.run(), self._keep_staffed())

    async def _keep_staffed(self) -> None:
        state, staffed_at = self.follower.state, 0
        while True:
            if state.published_at != staffed_at:
                staffed_at = state.published_at
                self.staff(state.plants)
            await self.follower.reach(state.revision + 1)


@asynccontextmanager
async def start_cluster(
    folder: DataFolder, address: Address, first: tuple[Network, Plan] | None
) -> AsyncIterator[Cluster]:
    """Needs a running Ray. `first` is published only if the log holds no plan yet."""
    async with connect(address) as connection:
        log = await Log.open(connection, create=True)
        cluster = Cluster(folder, address, connection, Follower(log, state := await recover(log)))
        try:
            if state.published_at:
                cluster.staff(state.plants)
            elif first:
                cluster.staff(first[0].plants)
                await cluster.agents[bus.MASTER].process_id()
                await send_plan(connection, *first, local_user(), "The first plan")
            else:
                raise StoreError(f"{folder.path} holds no plan yet: give a network with --network")
            await asyncio.gather(*(agent.process_id() for agent in cluster.agents.values()))
            yield cluster
        finally:
            for agent in cluster.agents.values():
                agent.stop()

import pytest

from agents.actors.master import Master
from agents.workflows.publish import store_plan
from events.schema.commands import PublishPlan, Request
from events.store.connection import connect
from events.store.folder import DataFolder
from events.store.follower import Follower
from events.store.log import Log
from events.store.replay import recover
from tests.chain import chain_network, chain_plan


@pytest.fixture
def address(tmp_path):
    with DataFolder(tmp_path).own() as address:
        yield address


@pytest.fixture
async def start_master(address):
    """Starts masters on one log, in this process so that a test can hold back what they have seen."""
    async with connect(address) as connection:
        log = await Log.open(connection, create=True)

        async def start():
            return Master(connection, Follower(log, await recover(log)))

        published = await store_plan(log, chain_network(), chain_plan())
        await (await start()).handle(Request(PublishPlan(published), "tester"))
        yield start

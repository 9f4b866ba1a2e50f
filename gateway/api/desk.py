"""What every route works with: the cluster's state, its agents, and the caller."""

import asyncio
from typing import Annotated

import fastapi
import msgspec
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from nats.aio.msg import Msg

from agents.cluster import Cluster
from agents.replica import Replica
from events import bus
from events.commands import Command, RefusedError, Request, new_id, only_reads
from events.facts import Json
from events.full_disk import is_full
from gateway.api.access import Caller
from gateway.api.sight import Sight

_FULL = (
    "The data folder's disk is full. Nothing stored is lost; free some space and try again with the same id"
)


class Desk:
    def __init__(self, cluster: Cluster) -> None:
        self.cluster = cluster
        self.follower = cluster.follower
        self.state = cluster.follower.state
        self.replica = Replica(cluster.follower)
        self.progress: dict[int, Json] = {}  # of each optimization; passing, so not in the log
        self.closing = asyncio.Event()

    @classmethod
    async def open(cls, cluster: Cluster) -> "Desk":
        desk = cls(cluster)
        desk.replica.model()
        await cluster.connection.nats.subscribe(bus.PROGRESS, cb=desk._note_progress)
        return desk

    async def _note_progress(self, message: Msg) -> None:
        progress = msgspec.json.decode(message.data)
        self.progress[progress.pop("optimization")] = progress

    def sight(self, caller: Caller) -> Sight:
        return Sight(self.replica.network(), caller)

    async def ask(
        self,
        subject: str,
        command: Command,
        caller: Caller,
        reason: str = "",
        *,
        id: str | None = None,
        cause: int | None = None,
    ) -> Json:
        """Returns once the gateway has seen the outcome, so that callers read their own writes."""
        cluster = self.cluster
        if not (only_reads(command) or cluster.address.joined) and is_full(cluster.folder.path):
            raise RefusedError("unavailable", _FULL)
        request = Request(command, caller.name, reason, cause, id or new_id(), after=self.state.revision)
        answer = await bus.ask(cluster.connection, subject, request)
        await self.follower.reach(answer.get("revision", 0))
        return answer


async def _desk(request: fastapi.Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk


TheDesk = Annotated[Desk, fastapi.Depends(_desk)]
_Bearer = Annotated[HTTPAuthorizationCredentials | None, fastapi.Depends(HTTPBearer(auto_error=False))]


async def authenticate(request: fastapi.Request, _: _Bearer) -> Caller:
    """`Admission` has checked the key. The bearer is asked for so that the schema documents it."""
    caller: Caller | None = request.state.caller
    assert caller, "a route that needs a key lies outside the paths that Admission guards"
    return caller


TheCaller = Annotated[Caller, fastapi.Depends(authenticate)]

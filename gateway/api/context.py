"""What every route works with: the cluster's state, its agents, and the caller."""

import asyncio
from typing import Annotated

import fastapi
import msgspec
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from nats.aio.msg import Msg

from agents.actors.replica import Replica
from agents.cluster import Cluster
from events.schema.commands import Command, RefusedError, Request, new_id, only_reads
from events.schema.payloads import Json
from events.store import bus
from events.store.full_disk import is_full
from gateway.api.access import Caller
from gateway.api.redaction import Redaction

_FULL = (
    "The data folder's disk is full. Nothing stored is lost; free some space and try again with the same id"
)


class ApiContext:
    """The gateway's copy of the state and the live model, and its line to the agents."""

    def __init__(self, cluster: Cluster) -> None:
        self.cluster = cluster
        self.follower = cluster.follower
        self.state = cluster.follower.state
        self.replica = Replica(cluster.follower)
        self.progress: dict[int, Json] = {}  # of each optimization; passing, so not in the log
        self.closing = asyncio.Event()

    @classmethod
    async def open(cls, cluster: Cluster) -> "ApiContext":
        api = cls(cluster)
        api.replica.model()
        await cluster.connection.nats.subscribe(bus.PROGRESS, cb=api._note_progress)
        return api

    async def _note_progress(self, message: Msg) -> None:
        progress = msgspec.json.decode(message.data)
        self.progress[progress.pop("optimization")] = progress

    def redaction(self, caller: Caller) -> Redaction:
        return Redaction(self.replica.network(), caller)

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


def json_response(view: Json) -> fastapi.Response:
    """For large answers, which FastAPI's own encoder is slow on."""
    return fastapi.Response(msgspec.json.encode(view), media_type="application/json")


async def _context(request: fastapi.Request) -> ApiContext:
    api: ApiContext = request.app.state.api
    return api


TheApi = Annotated[ApiContext, fastapi.Depends(_context)]
_Bearer = Annotated[HTTPAuthorizationCredentials | None, fastapi.Depends(HTTPBearer(auto_error=False))]


async def authenticate(request: fastapi.Request, _: _Bearer) -> Caller:
    """`Admission` has checked the key. The bearer is asked for so that the schema documents it."""
    caller: Caller | None = request.state.caller
    assert caller, "a route that needs a key lies outside the paths that Admission guards"
    return caller


TheCaller = Annotated[Caller, fastapi.Depends(authenticate)]

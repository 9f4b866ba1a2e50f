"""The tokens that the chain planner takes in a user's name, for the length of one commit."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

from agents.actors import tokens
from agents.actors.agent import Agent
from events.schema.commands import RefusedError, ReleaseTokens, Request, TakeTokens, new_id
from events.schema.state import Lease

_LEASE_SECONDS = 30
_BORROWED = "borrowed:"  # begins a token hash that no secret has, and that a successor knows
_PAUSE_SECONDS = 1


class Borrower:
    """Takes the tokens that a commit needs, and gives them back."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._state = agent.state
        self._committing = asyncio.Lock()  # else its own short leases would refuse one another

    @asynccontextmanager
    async def holding(
        self, user: str, plants: Sequence[str], shown: tuple[str, ...], cause: int | None = None
    ) -> AsyncIterator[tuple[str, ...]]:
        """All the plants' tokens, taken for the user at once. It never waits for one, nor takes one away."""
        async with self._committing:
            missing, token_hash = tokens.not_held(self._state, plants, user, shown), _BORROWED + new_id()
            if not missing:
                yield shown
                return
            await self._take(Request(TakeTokens(missing, token_hash, _LEASE_SECONDS), user, cause=cause))
            try:
                yield (*shown, token_hash)
            finally:
                await self._release(missing, token_hash, user)

    async def _take(self, request: Request) -> None:
        try:
            await self._agent.ask_master(request)
        except RefusedError as error:
            if error.kind != "conflict":
                raise
            await self._agent.follower.catch_up()
            await self._release_leftovers()
            await self._agent.ask_master(request)

    async def _release(self, plants: tuple[str, ...], token_hash: str, user: str) -> None:
        with suppress(RefusedError):  # expired or revoked meanwhile; what is left is a leftover
            await self._agent.ask_master(Request(ReleaseTokens(plants, token_hash), user))

    def _borrowed(self) -> dict[str, Lease]:
        leases = self._state.leases.items()
        return {plant: lease for plant, lease in leases if lease.token_hash.startswith(_BORROWED)}

    async def _release_leftovers(self) -> None:
        for plant, lease in self._borrowed().items():
            await self._release((plant,), lease.token_hash, lease.holder)

    async def tidy(self) -> None:
        """For ever. A chain planner that died in a commit would else lock its plants until the lease ends."""
        while True:
            if self._borrowed():
                async with self._committing:
                    await self._release_leftovers()
            await asyncio.sleep(_PAUSE_SECONDS)

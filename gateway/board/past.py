"""The plan as it was at earlier revisions."""

import asyncio

from agents.actors.replica import model_of
from domain.live import LiveModel
from events.schema.commands import RefusedError
from events.schema.state import State
from events.store.replay import recover
from gateway.api.context import ApiContext

_KEPT = 3


def _checked_model(state: State) -> LiveModel:
    model = model_of(state)
    _ = model.cost  # the slow first check belongs on this thread
    return model


class Past:
    """Rebuilds one revision at a time, off the event loop, and keeps the last few."""

    def __init__(self) -> None:
        self._kept: dict[int, tuple[State, LiveModel]] = {}
        self._building = asyncio.Lock()

    async def at(self, api: ApiContext, revision: int | None) -> tuple[State, LiveModel]:
        """The present, without a revision."""
        if revision is None or api.state.plan_revision <= revision <= api.state.revision:
            return api.state, api.replica.model()
        if revision > api.state.revision:
            message = f"There is no revision {revision}: the log ends at {api.state.revision}"
            raise RefusedError("unknown", message)
        async with self._building:
            if revision not in self._kept:
                state = await recover(api.follower.log, at=revision)
                if not state.published_at:
                    raise RefusedError("unknown", f"There was no plan yet at revision {revision}")
                found = state, await asyncio.to_thread(_checked_model, state)
                self._kept = dict([*self._kept.items(), (revision, found)][-_KEPT:])
            return self._kept[revision]

"""A live model that follows the log: of the whole network, or as one plant sees it."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from agents.actors.reduction import RESHAPING_TABLES, Reduction
from domain.live import Edit, LiveModel
from domain.model.network import Network
from events.schema import payloads
from events.schema.edits import booking_of, live_edit
from events.schema.record import Event
from events.schema.rows import network_of, plan_of
from events.schema.state import State
from events.store.follower import Follower

_FEW_ROWS = 500  # a model of fewer is not worth the full collection that `_long_lived` takes


def model_of(state: State) -> LiveModel:
    displaced = {name: booking_of(row) for name, row in state.displaced.items()}
    return LiveModel(network_of(state), plan_of(state), displaced)


@contextmanager
def _long_lived() -> Iterator[None]:
    """Keeps what is built here from the garbage collector, whose walks through it would stall requests."""
    gc.unfreeze()
    gc.collect()  # the model before this one
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


class Replica:
    """Events change the model whenever its user awaits, so never await inside one of its trials."""

    def __init__(self, follower: Follower, plant: str | None = None) -> None:
        self._state = follower.state
        self._plant = plant
        self._reduction: Reduction | None = None
        self._model: LiveModel | None = None
        follower.listeners.append(self._follow)

    def _follow(self, event: Event) -> None:
        if isinstance(event.fact, payloads.PlanPublished):
            self._model = None
        elif self._model and isinstance(event.fact, payloads.PlanChanged):
            if self._reduction and any(edit.table in RESHAPING_TABLES for edit in event.fact.edits):
                self._model = None  # the virtual facilities are no longer the same
            else:
                self._model.apply(self.translate(event.fact.edits))

    def translate(self, edits: tuple[payloads.StoredEdit, ...]) -> Edit:
        return live_edit(self._reduction.edits(edits) if self._reduction else edits)

    def model(self) -> LiveModel:
        if self._model is None:
            rows = len(self._state.campaigns) + sum(map(len, self._state.tables.values()))
            with nullcontext() if rows < _FEW_ROWS else _long_lived():
                self._reduction = None if self._plant is None else Reduction(self._state, self._plant)
                model = model_of(self._reduction.state(self._state) if self._reduction else self._state)
                _ = model.cost  # the one full check; later ones cover only what was touched
            self._model = model
        return self._model

    def network(self) -> Network:
        return self.model().network

"""Checks a whole log: the hash chain, every stored object, and every snapshot against a replay."""

from dataclasses import dataclass

import msgspec

from events.errors import DamagedLogError
from events.schema.payloads import SnapshotTaken, objects_of
from events.schema.state import STATE_VERSION, State
from events.store.log import History
from events.store.replay import steps


@dataclass(frozen=True)
class Verified:
    """The counts and the head hash of a log that has passed its check."""

    events: int
    objects: int
    snapshots: int
    head: str


async def verify(history: History, known_head: str | None = None) -> Verified:
    """`known_head` is a hash noted earlier. It shows a log that was cut, or rewritten from start to end."""
    state = State()
    objects: set[str] = set()
    snapshots = 0
    async for record in steps(history, state):
        payload = record.event.fact
        contents = {name: await history.get_object(name) for name in objects_of(payload)}
        objects.update(contents)
        if isinstance(payload, SnapshotTaken) and payload.state_version == STATE_VERSION:
            snapshots += 1
            if not _holds(contents[payload.state], state):
                raise DamagedLogError(
                    f"The snapshot at revision {record.event.revision} differs from a replay"
                )
        if record.hash == known_head:
            known_head = None
    if known_head is not None:
        raise DamagedLogError(f"No event of this log has the hash {known_head}")
    return Verified(state.revision, len(objects), snapshots, state.head)


def _holds(snapshot: bytes, state: State) -> bool:
    try:
        return msgspec.json.decode(snapshot, type=State) == state
    except msgspec.DecodeError:
        return False

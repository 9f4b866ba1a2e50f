"""An event as it is stored: its JSON, sealed with a hash that the next event repeats."""

import hashlib
from datetime import datetime
from typing import NamedTuple

import msgspec

from events.errors import DamagedLogError
from events.schema.payloads import Payload

FORMAT_VERSION = 1
NO_HASH = "0" * 64
_OPEN, _MIDDLE, _CLOSE = b'{"hash":"', b'","event":', b"}"
_HASH_END = len(_OPEN) + len(NO_HASH)
_BODY_START = _HASH_END + len(_MIDDLE)


class Event(msgspec.Struct, frozen=True, kw_only=True):
    """One entry of the log: who, when and why, and in `fact` its payload."""

    version: int = FORMAT_VERSION
    revision: int
    previous: str
    time: datetime
    user: str
    reason: str = ""
    command: str = ""  # the id of the command that asked for it
    cause: int | None = None  # the revision of the event that led to it
    fact: Payload


class SealedEvent(NamedTuple):
    """An event with its hash and its stored bytes."""

    event: Event
    hash: str
    line: bytes


_DECODER = msgspec.json.Decoder(Event)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def seal(event: Event) -> SealedEvent:
    body = msgspec.json.encode(event)
    # Read back, so that the writer folds exactly what every reader will.
    return unseal(_OPEN + digest(body).encode() + _MIDDLE + body + _CLOSE, event.revision)


def unseal(line: bytes, revision: int) -> SealedEvent:
    """The hash covers the stored bytes, so no later change of encoder or class can break it."""
    body = line[_BODY_START:-1]
    found = digest(body)
    if line[:_BODY_START] != _OPEN + found.encode() + _MIDDLE or not line.endswith(_CLOSE):
        raise DamagedLogError(f"Revision {revision} does not match its hash")
    try:
        event = _DECODER.decode(body)
    except msgspec.DecodeError as error:
        raise DamagedLogError(
            f"Revision {revision} cannot be read ({error}). A later version of Chainplan may have written it"
        ) from error
    if event.version > FORMAT_VERSION:
        raise DamagedLogError(f"Revision {revision} needs a later version of Chainplan")
    if event.revision != revision:
        raise DamagedLogError(f"Revision {revision} is missing; {event.revision} stands in its place")
    return SealedEvent(event, found, line)

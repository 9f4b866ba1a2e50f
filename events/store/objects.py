"""Large objects, named by their hash, in the layout of a NATS object store.

The library's own store lets a later write replace an object or clear the bucket. This one only appends,
and reads the first copy that matches its name.
"""

import base64
import secrets
from collections.abc import AsyncIterator

import msgspec
from nats.js import JetStreamContext, api
from nats.js.errors import NotFoundError

from events.errors import DamagedLogError
from events.schema.record import digest
from events.store.streams import OBJECT_STREAM, OBJECT_SUBJECT

_CHUNK_BYTES = 512 * 2**10


class _Copy(msgspec.Struct):
    """One upload of an object: the id and the number of its chunks."""

    nuid: str
    chunks: int


def _copies_subject(name: str) -> str:
    return f"{OBJECT_SUBJECT}.M.{base64.urlsafe_b64encode(name.encode()).decode()}"


def _chunks_subject(copy: _Copy) -> str:
    return f"{OBJECT_SUBJECT}.C.{copy.nuid}"


class Objects:
    """A content-addressed store that only appends."""

    def __init__(self, jetstream: JetStreamContext) -> None:
        self._jetstream = jetstream

    async def put(self, content: bytes) -> str:
        """May be repeated after any failure."""
        name = digest(content)
        if await self._find(name) is None:
            starts = range(0, len(content), _CHUNK_BYTES)
            copy = _Copy(secrets.token_hex(12), len(starts))
            for start in starts:
                await self._jetstream.publish(_chunks_subject(copy), content[start : start + _CHUNK_BYTES])
            await self._jetstream.publish(_copies_subject(name), msgspec.json.encode(copy))
        return name

    async def get(self, name: str) -> bytes:
        if (content := await self._find(name)) is None:
            raise DamagedLogError(f"The stored object {name} is missing or damaged")
        return content

    async def _find(self, name: str) -> bytes | None:
        async for entry in self._messages(_copies_subject(name)):
            try:
                copy = msgspec.json.decode(entry, type=_Copy)
            except msgspec.DecodeError:
                continue
            chunks = self._messages(_chunks_subject(copy), copy.chunks)
            if digest(content := b"".join([chunk async for chunk in chunks])) == name:
                return content
        return None

    async def _messages(self, subject: str, most: float = float("inf")) -> AsyncIterator[bytes]:
        message = api.RawStreamMsg(seq=0)
        while (most := most - 1) >= 0:
            try:
                following = (message.seq or 0) + 1
                message = await self._jetstream.get_msg(OBJECT_STREAM, following, subject, next=True)
            except NotFoundError:
                return
            yield message.data or b""

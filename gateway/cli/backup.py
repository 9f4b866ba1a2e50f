"""`chainplan backup` and `chainplan restore`: the whole log as one file, and back."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from domain.model.errors import InputError
from gateway.cli import console
from gateway.cli.audit import Source, read_log
from gateway.cli.joining import NatsCa, NatsUrl, join

if TYPE_CHECKING:
    from events.store.log import History


def backup(
    source: Source,
    out: Annotated[Path, typer.Option(help="A new file; or a folder, for a file named after the time.")],
) -> None:
    """Write the whole log to one file, and check it. The cluster may be up or down."""
    from events.audit import archive

    if out.is_dir():
        out /= f"chainplan-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.jsonl"
    if out.exists():
        raise InputError(f"{out} exists already; choose a new file")
    found = read_log(source, lambda history: archive.export(history, out))
    console.say(f"{found.events:,} events written to {out}. Head: {found.head}")


def restore(
    file: Annotated[Path, typer.Argument(help="A backup.")],
    data: Annotated[Path, typer.Option(help="A new data folder.")],
    nats_url: NatsUrl = None,
    nats_ca: NatsCa = None,
) -> None:
    """Check a backup, and make a data folder of it."""
    import asyncio

    from events.audit import archive
    from events.audit.verify import Verified, verify

    async def copy(history: "History") -> Verified:
        found = await verify(history)
        await asyncio.to_thread(join, data, nats_url, nats_ca)  # it runs an event loop of its own
        await archive.restore(history, data)
        return found

    found = read_log(file, copy)
    console.say(f"{found.events:,} events restored to {data}. Head: {found.head}")

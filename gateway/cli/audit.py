"""`chainplan audit`: reads a data folder's log, or an export of it."""

import sys
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from domain.model.cells import iso_moment
from domain.model.errors import InputError
from gateway.cli import console
from gateway.cli.tables import print_table

if TYPE_CHECKING:
    from events.schema.record import SealedEvent
    from events.store.log import History

T = TypeVar("T")
audit = typer.Typer(no_args_is_help=True, help="Read, check, export and restore the log.")

Source = Annotated[Path, typer.Option("--data", "--file", help="A data folder, or an exported log.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON lines.")]
_TIME_HELP = "A time such as 2027-03-01T06:00, in UTC unless it has an offset."


def read_log(source: Path, question: Callable[["History"], Awaitable[T]]) -> T:
    import asyncio

    from events.audit.history import open_history
    from events.errors import DamagedLogError

    async def ask() -> T:
        async with open_history(source) as history:
            return await question(history)

    try:
        return asyncio.run(ask())
    except DamagedLogError as error:
        console.error(f"The log fails its check. {error}")
        raise typer.Exit(1) from error


def _time(text: str) -> datetime:
    try:
        moment = iso_moment(text)
    except ValueError:
        raise InputError(f"'{text}' is not a time such as 2027-03-01T06:00") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _point(text: str | None) -> int | datetime | None:
    return None if text is None else int(text) if text.isdecimal() else _time(text)


@audit.command()
def verify(
    source: Source,
    head: Annotated[
        str | None, typer.Option(help="A head hash noted earlier, which the log must hold.")
    ] = None,
) -> None:
    """Check the hash chain, the stored objects and the snapshots, and print the head hash."""
    from events.audit import verify as checks

    found = read_log(source, lambda history: checks.verify(history, head))
    console.say(f"Intact. Events: {found.events:,}; objects: {found.objects}; snapshots: {found.snapshots}.")
    console.say(f"Head: {found.head}")


@audit.command()
def log(
    source: Source,
    plant: Annotated[str | None, typer.Option(help="Events in, or rippling into, this plant.")] = None,
    campaign: Annotated[str | None, typer.Option(help="Events that edit or reach this campaign.")] = None,
    demand: Annotated[str | None, typer.Option(help="Events that edit or reach this demand.")] = None,
    user: Annotated[str | None, typer.Option(help="Events by this user or agent.")] = None,
    since: Annotated[str | None, typer.Option(help=_TIME_HELP)] = None,
    until: Annotated[str | None, typer.Option(help=_TIME_HELP)] = None,
    supply: Annotated[
        str | None, typer.Option(help="Events that edit or reach this shipment or purchase order.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List events: who, when, what, why, and what caused it."""
    import msgspec

    from events.audit.queries import Filter

    wanted = Filter(
        plant,
        campaign,
        demand,
        user,
        _time(since) if since else None,
        _time(until) if until else None,
        supply,
    )

    async def select(history: "History") -> list["SealedEvent"]:
        return [record async for record in history.records() if wanted.admits(record.event)]

    records = read_log(source, select)
    if not as_json:
        print_events(records)
        return
    for record in records:
        line = msgspec.to_builtins(record.event) | {"hash": record.hash}
        sys.stdout.write(msgspec.json.encode(line).decode() + "\n")


def print_events(records: "list[SealedEvent]") -> None:
    from events.audit.wording import describe_payload
    from events.schema.payloads import name_of

    rows = [
        (
            e.revision,
            f"{e.time:%Y-%m-%d %H:%M:%S}",
            e.user,
            name_of(e.fact),
            e.cause,
            describe_payload(e.fact),
            e.reason,
        )
        for e in (record.event for record in records)
    ]
    print_table(
        ("revision", "time (UTC)", "who", "event", "cause", "what"),
        [(*row[:-2], f"{row[-2]} ({row[-1]})".strip() if row[-1] else row[-2]) for row in rows],
    )


@audit.command()
def replay(
    source: Source,
    out: Annotated[Path, typer.Option(help="The folder to write the plan to.")],
    at: Annotated[str | None, typer.Option(help=f"A revision; the last by default. Or: {_TIME_HELP}")] = None,
    network_out: Annotated[Path | None, typer.Option(help="Also write the network as it was then.")] = None,
) -> None:
    """Write the plan as it was at a revision or time, from the log alone."""
    from events.schema.rows import network_of, plan_of
    from events.store import replay as replays
    from gateway.files import write_network, write_plan

    point = _point(at)
    state = read_log(source, lambda history: replays.replay(history, point))
    if not state.published_at:
        raise InputError("the log holds no plan" + (f" at {at}" if at else ""))
    network = network_of(state)
    if network_out:
        write_network(network_out, network)
    write_plan(out, network, plan_of(state))
    console.say(
        f"Revision {state.revision}: {len(state.campaigns):,} campaigns, cost {state.cost:,.2f}, in {out}"
    )


@audit.command()
def diff(
    source: Source,
    old: Annotated[str, typer.Argument(help="A revision or time.")],
    new: Annotated[str | None, typer.Argument(help="A revision or time; the last by default.")] = None,
    as_json: AsJson = False,
) -> None:
    """Compare the plan and the network at two revisions or times."""
    import msgspec

    from events.audit.queries import differences
    from events.audit.wording import describe_edit
    from events.schema.state import State
    from events.store import replay as replays

    points = _point(old), _point(new)

    async def both(history: "History") -> list[State]:
        return [await replays.replay(history, point) for point in points]

    before, after = read_log(source, both)
    for edit in differences(before, after):
        if as_json:
            sys.stdout.write(msgspec.json.encode(edit).decode() + "\n")
        else:
            console.say(describe_edit(edit))
    if not as_json:
        console.say(
            f"Revision {before.revision} → {after.revision}: cost {before.cost:,.2f} → {after.cost:,.2f}"
        )

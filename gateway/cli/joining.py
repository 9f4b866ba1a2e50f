"""The options by which a command joins clusters that run already."""

from pathlib import Path
from typing import Annotated

import typer

_PANEL = "Several machines"
RayAddress = Annotated[
    str | None,
    typer.Option(
        envvar="CHAINPLAN_RAY_ADDRESS",
        metavar="HOST:PORT",
        help="Join the Ray cluster with this head.",
        rich_help_panel=_PANEL,
    ),
]
NatsUrl = Annotated[
    str | None,
    typer.Option(
        envvar="CHAINPLAN_NATS_URL",
        help="Keep the log on these NATS servers, with commas between them. The folder remembers them.",
        rich_help_panel=_PANEL,
    ),
]
NatsCa = Annotated[
    Path | None,
    typer.Option(
        envvar="CHAINPLAN_NATS_CA", help="The authority of their certificates.", rich_help_panel=_PANEL
    ),
]


def join(data: Path, nats_url: str | None, nats_ca: Path | None) -> None:
    from events.store.folder import DataFolder
    from events.store.joining import join_nats

    join_nats(DataFolder(data), nats_url, nats_ca)

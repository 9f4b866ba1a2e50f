"""`chainplan node`: one machine's part of a Ray cluster."""

import threading
from typing import Annotated

import typer

from gateway.cli import console
from gateway.cli.joining import RayAddress
from gateway.cli.stopping import until_stopped


def node(
    ray_address: RayAddress = None,
    host: Annotated[
        str | None,
        typer.Option(help="Where other nodes reach this one. A head's is 127.0.0.1 if not given."),
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Of a head; 0 takes any.")] = 6379,
    cores: Annotated[int | None, typer.Option(min=0, help="For searches; all if not given.")] = None,
) -> None:
    """Run a Ray node until SIGINT or SIGTERM: a head, or with --ray-address a worker."""
    from optimizer.runtime.ray_runtime import ray_node
    from optimizer.runtime.ray_watch import watch

    with until_stopped(), ray_node(ray_address, host, port, cores) as started:
        console.say(f"Ready; join with --ray-address {started.gcs_address}")
        watch(started, threading.Event())

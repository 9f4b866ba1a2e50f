"""`chainplan demo`."""

import shlex
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from domain.model.errors import InputError
from gateway.cli import console
from gateway.cli.stopping import until_stopped
from gateway.cli.up import Port, print_board_link, running


def demo(
    exit_after: Annotated[bool, typer.Option("--exit", help="Stop after the summary.")] = False,
    data: Annotated[
        Path | None, typer.Option(help="A new folder to keep the log in; else it is thrown away.")
    ] = None,
    port: Port = None,
) -> None:
    """Run the cluster on an example: optimize, break a facility, follow the ripple, repair, audit."""
    from domain.model.plan import fixed_plan
    from events.store.folder import DataFolder
    from gateway.cli.story import tell_story
    from gateway.client import Client
    from gateway.examples import example_path
    from gateway.files import read_network

    if data and DataFolder(data).has_log:
        raise InputError(f"{data} holds a log already; the demo needs a new folder")
    network = read_network(example_path("coatings-network"))
    console.say(
        f"A synthetic coatings maker with plants in {', '.join(network.plants)}. Starting the cluster."
    )
    with until_stopped(), ExitStack() as stack:
        data = data or Path(stack.enter_context(TemporaryDirectory(prefix="chainplan-demo-")))
        service = stack.enter_context(running(data, (network, fixed_plan(network)), port))
        with Client(service.url, service.key) as client:
            tell_story(client, network, data)
        if not exit_after:
            console.say("")
            console.say(f"The cluster goes on at {service.url} until Ctrl-C. In another terminal, try:")
            console.say(f"  chainplan status --data {shlex.quote(str(data))}")
            print_board_link(service)
            service.wait()

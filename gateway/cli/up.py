"""`chainplan up` and `chainplan publish`: run the cluster, and give it a plan."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from domain.errors import InputError
from gateway.cli import console
from gateway.cli.remote import Reason

if TYPE_CHECKING:
    from domain.network import Network
    from domain.plan import Plan
    from gateway.api.server import Service

Port = Annotated[int | None, typer.Option(min=0, max=65535, help="8750 by default, or any if that is taken.")]
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _ignore_signals() -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: None)


def _interrupt(*_: object) -> None:
    _ignore_signals()  # a second signal must not cut the stop short
    raise KeyboardInterrupt


def _stop_on_signals() -> None:
    for number in _STOP_SIGNALS:
        under_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
        if not under_nohup:
            signal.signal(number, _interrupt)


@contextmanager
def running(
    data: Path, first: "tuple[Network, Plan] | None", port: int | None, host: str = "127.0.0.1"
) -> Iterator["Service"]:
    """The cluster, until the block ends or a signal raises KeyboardInterrupt."""
    from gateway.api.server import serve

    _stop_on_signals()
    with serve(data, first, host, port) as service:
        try:
            _stop_on_signals()  # Ray has put a handler in front of ours, which prints a stack trace
            yield service
        finally:
            _ignore_signals()


def print_board_link(service: "Service") -> None:
    console.say("Open the planning board. For the next hour, this link signs you in:", "bold")
    console.say(f"  {service.board_link}")


def _read_inputs(network_path: Path, plan_path: Path | None) -> "tuple[Network, Plan]":
    from domain.checker import check
    from domain.plan import Plan
    from gateway.files import read_network, read_plan

    network = read_network(network_path)
    if plan_path is None:
        return network, Plan(campaigns=tuple(network.fixed.values()))
    plan = read_plan(plan_path, network)
    # A live plan may lack material, which shows as a conflict. It may break no other rule.
    if broken := [v for v in check(network, plan).violations if v.rule not in ("stock", "mandate")]:
        for violation in broken[:20]:
            console.error(f"{violation.rule}: {violation.message}")
        console.note(f"{plan_path} breaks rules; `chainplan check` lists them all.")
        raise typer.Exit(1)
    return network, plan


def up(
    data: Annotated[Path, typer.Option(help="The folder of the log; made if it is new.")],
    network: Annotated[Path | None, typer.Option(help="The network of a new log.")] = None,
    plan: Annotated[Path | None, typer.Option(help="Its plan; else only the fixed campaigns.")] = None,
    port: Port = None,
    host: Annotated[str, typer.Option(help="The address that the API listens on.")] = "127.0.0.1",
) -> None:
    """Run the cluster until SIGINT or SIGTERM."""
    if plan and not network:
        raise InputError("--plan needs --network")
    first = _read_inputs(network, plan) if network else None
    with suppress(KeyboardInterrupt), running(data, first, port, host) as service:
        if first and service.resumed:
            console.warn(f"{data} holds a plan already, which goes on; `chainplan publish` replaces it")
        elif first and not plan:
            console.note("Only the fixed campaigns are planned; `chainplan optimize` plans the rest.")
        console.say(f"Ready at {service.url}; the administrator's key is in {data / 'connection.json'}")
        print_board_link(service)
        service.ended.result()


def publish(
    network: Annotated[Path, typer.Argument(help="The network's folder.")],
    plan: Annotated[Path, typer.Argument(help="The plan's folder.")],
    data: Annotated[Path, typer.Option(help="The folder of the log; its cluster may be up or down.")],
    reason: Reason = "",
) -> None:
    """Replace a log's network and plan."""
    from agents.publish import publish_plan

    console.say(f"Published as revision {publish_plan(data, *_read_inputs(network, plan), reason=reason)}")

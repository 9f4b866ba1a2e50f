"""`chainplan up` and `chainplan publish`: run the cluster, and give it a plan."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from domain.model.errors import InputError
from gateway.cli import console
from gateway.cli.joining import NatsCa, NatsUrl, RayAddress, join
from gateway.cli.remote import Reason
from gateway.cli.stopping import ignore_signals, until_stopped

if TYPE_CHECKING:
    from domain.model.network import Network
    from domain.model.plan import Plan
    from gateway.api.server import RunningService
    from gateway.tls import Identity

Port = Annotated[int | None, typer.Option(min=0, max=65535, help="8750 by default, or any if that is taken.")]


@contextmanager
def running(
    data: Path,
    first: "tuple[Network, Plan] | None",
    port: int | None,
    host: str = "127.0.0.1",
    ray_address: str | None = None,
    tls: "Identity | None" = None,
) -> Iterator["RunningService"]:
    """The cluster, until the block ends. Use it inside `until_stopped`."""
    from gateway.api.server import serve

    with serve(data, first, host, port, ray_address=ray_address, tls=tls) as service:
        try:
            yield service
        finally:
            ignore_signals()


def print_board_link(service: "RunningService") -> None:
    console.say("Open the planning board. For the next hour, this link signs you in:", "bold")
    console.say(f"  {service.board_link}")


def _read_inputs(network_path: Path, plan_path: Path | None) -> "tuple[Network, Plan]":
    from domain.model.plan import Plan
    from domain.rules import check, may_be_inevitable
    from gateway.files import read_network, read_plan

    network = read_network(network_path)
    if plan_path is None:
        return network, Plan(campaigns=tuple(network.fixed.values()))
    plan = read_plan(plan_path, network)
    # A live plan may lack material, which shows as a conflict. It may break no other rule.
    violations = check(network, plan).violations
    if broken := [v for v in violations if v.rule != "stock" and not may_be_inevitable(network, v)]:
        for violation in broken[:20]:
            console.error(f"{violation.rule}: {violation.message}")
        console.note(f"{plan_path} breaks rules; `chainplan check` lists them all.")
        raise typer.Exit(1)
    return network, plan


def _first_plan(data: Path, network_path: Path, plan_path: Path | None) -> "tuple[Network, Plan] | None":
    """A restart must not fail on files that it has no use for."""
    from events.store.folder import DataFolder

    try:
        return _read_inputs(network_path, plan_path)
    except InputError as error:
        if not DataFolder(data).admin_key.exists():
            raise
        console.warn(f"{error.problems[0]}; the plan in {data} goes on")
        return None


def up(
    data: Annotated[Path, typer.Option(help="The folder of the log; made if it is new.")],
    network: Annotated[Path | None, typer.Option(help="The network of a new log.")] = None,
    plan: Annotated[Path | None, typer.Option(help="Its plan; else only the fixed campaigns.")] = None,
    port: Port = None,
    host: Annotated[str, typer.Option(help="The address that the API listens on.")] = "127.0.0.1",
    tls_cert: Annotated[
        Path | None, typer.Option(envvar="CHAINPLAN_TLS_CERT", help="Serve HTTPS, with this certificate.")
    ] = None,
    tls_key: Annotated[Path | None, typer.Option(envvar="CHAINPLAN_TLS_KEY", help="Its key.")] = None,
    ray_address: RayAddress = None,
    nats_url: NatsUrl = None,
    nats_ca: NatsCa = None,
) -> None:
    """Run the cluster until SIGINT or SIGTERM."""
    from gateway.tls import Identity

    if plan and not network:
        raise InputError("--plan needs --network")
    if bool(tls_cert) != bool(tls_key):
        raise InputError("--tls-cert and --tls-key need each other")
    tls = Identity(tls_cert, tls_key) if tls_cert and tls_key else None
    with until_stopped():
        first = _first_plan(data, network, plan) if network else None
        join(data, nats_url, nats_ca)
        with running(data, first, port, host, ray_address, tls) as service:
            if first and service.resumed:
                console.warn(f"{data} holds a plan already, which goes on; `chainplan publish` replaces it")
            elif first and not plan:
                console.note("Only the fixed campaigns are planned; `chainplan optimize` plans the rest.")
            console.say(f"Ready at {service.url}; the administrator's key is in {data / 'connection.json'}")
            print_board_link(service)
            service.wait()


def publish(
    network: Annotated[Path, typer.Argument(help="The network's folder.")],
    plan: Annotated[Path, typer.Argument(help="The plan's folder.")],
    data: Annotated[Path, typer.Option(help="The folder of the log; its cluster may be up or down.")],
    reason: Reason = "",
    nats_url: NatsUrl = None,
    nats_ca: NatsCa = None,
) -> None:
    """Replace a log's network and plan."""
    from agents.workflows.publish import publish_plan

    inputs = _read_inputs(network, plan)
    join(data, nats_url, nats_ca)
    console.say(f"Published as revision {publish_plan(data, *inputs, reason=reason)}")

"""chainplan plan"""

from pathlib import Path
from typing import Annotated

import typer

from optimizer.options import DEFAULT_SECONDS, Method, SearchOptions


def plan(
    network: Annotated[Path, typer.Argument(metavar="NETWORK", help="A folder of CSV tables.")],
    out: Annotated[
        Path, typer.Option(metavar="PLAN", help="The folder for the plan; an earlier one is replaced.")
    ],
    seconds: Annotated[
        float | None, typer.Option(help=f"How long to search; {DEFAULT_SECONDS:g} if no limit is given.")
    ] = None,
    evaluations: Annotated[
        int | None, typer.Option(help="How many plans to try. With the same seed, gives the same plan.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the search's random choices.")] = 1,
    workers: Annotated[int | None, typer.Option(help="Search processes; one a core if not given.")] = None,
    method: Annotated[Method, typer.Option(help="The search to use.")] = "auto",
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also commit the plan to this log.")
    ] = None,
) -> None:
    """Optimize a network and write its plan. Ctrl-C writes the best plan so far."""
    from gateway.cli.planning import run_plan

    options = SearchOptions(
        method=method, seconds=seconds, evaluations=evaluations, seed=seed, workers=workers
    )
    raise typer.Exit(run_plan(network, out, options, data))

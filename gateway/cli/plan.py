"""chainplan plan"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.joining import RayAddress
from optimizer.options import DEFAULT_SECONDS, Method, SearchOptions, Selection


def plan(
    network: Annotated[
        Path, typer.Argument(metavar="NETWORK", help="A workbook, or a folder or zip of CSV files.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="PLAN", help="A folder, or a name in .xlsx. An earlier plan is replaced.")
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
    start_from: Annotated[
        Path | None, typer.Option("--from", metavar="PLAN", help="Start from this plan, and never end worse.")
    ] = None,
    change_price: Annotated[float, typer.Option(help="With --from: the price of each campaign changed.")] = 0,
    plant: Annotated[
        list[str] | None, typer.Option(help="With --from: change only this plant. May be repeated.")
    ] = None,
    window: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="FROM UNTIL", help="With --from: change only what starts between these times."),
    ] = None,
    islands: Annotated[int | None, typer.Option(help="Of auto: how many plans it works on at once.")] = None,
    selection: Annotated[
        Selection, typer.Option(help="Of classic: with plus, parents can survive.")
    ] = "plus",
    ray_address: RayAddress = None,
) -> None:
    """Optimize a network and write its plan. Ctrl-C writes the best plan so far."""
    from gateway.cli.planning import run_plan

    options = SearchOptions(
        method=method,
        seconds=seconds,
        evaluations=evaluations,
        seed=seed,
        workers=workers,
        islands=islands,
        selection=selection,
        change_price=change_price,
        plants=tuple(plant or ()),
    )
    raise typer.Exit(run_plan(network, out, options, data, start_from, window, ray_address))

"""chainplan generate, chainplan example"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli import console

_Out = Annotated[
    Path, typer.Option(metavar="NETWORK", help="A folder without tables, or a new .xlsx or .zip file.")
]
_Count = Annotated[int | None, typer.Option(help="Replaces the number that --scale gives.")]


def generate(
    out: _Out,
    scale: Annotated[
        float, typer.Option(help="1 is 11 plants, 1,298 facilities, 650 processes and 950 demands.")
    ] = 0.1,
    plants: _Count = None,
    facilities: _Count = None,
    processes: _Count = None,
    demands: _Count = None,
    days: Annotated[int, typer.Option(help="The length of the horizon.")] = 600,
    seed: Annotated[int, typer.Option(min=0, help="The same seed and sizes give the same network.")] = 1,
    sites: Annotated[
        bool, typer.Option("--sites", help="Keep stock by site, with depots, lanes and suppliers.")
    ] = False,
) -> None:
    """Write a synthetic network whose demands can all be met on time."""
    from gateway import synthetic
    from gateway.files.network_files import check_network_folder, write_network
    from gateway.reports.wording import describe_network

    size = synthetic.Size.scaled(
        scale, plants=plants, facilities=facilities, processes=processes, demands=demands, days=days
    )
    check_network_folder(out)
    made = synthetic.generate(size, seed, sites=sites)
    write_network(out, made.network)
    if made.from_stock:
        console.warn(
            f"the plants have no room for {made.from_stock} of the demands; initial stock covers them"
        )
    console.say(f"Wrote a synthetic network to {out}: {describe_network(made.network)}.")


def example(
    name: Annotated[
        str,
        typer.Argument(metavar="NAME", help="coatings, coatings-network, dairy, bottling, film or hair-dye."),
    ],
    out: _Out,
) -> None:
    """Copy a built-in example, to plan it or to start your own network from."""
    from gateway.examples import example_path
    from gateway.files import read_network, write_network
    from gateway.files.folders import write_files
    from gateway.files.network_files import check_network_folder

    source = example_path(name)
    if out.suffix.lower() in (".xlsx", ".zip"):
        write_network(out, read_network(source, console.warn))
    else:
        check_network_folder(out)
        write_files(out, {file.name: file.read_text("utf-8") for file in source.glob("*.csv")})
    console.say(f"Wrote the synthetic example {name} to {out}.")

"""chainplan init, chainplan convert"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli import console

_FORMS = "an .xlsx workbook, a .zip file, or a folder of CSV files"


def init(
    target: Annotated[Path, typer.Argument(metavar="[NETWORK]", help=f"What to write: {_FORMS}.")] = Path(
        "network.xlsx"
    ),
) -> None:
    """Write a template workbook, with example rows and a note on each column."""
    from gateway.files.network_files import write_template

    write_template(target)
    console.say(f"Wrote {target}. Replace its example rows with yours, then run `chainplan check` on it.")


def convert(
    source: Annotated[Path, typer.Argument(metavar="SOURCE", help="A network in any form that is read.")],
    target: Annotated[Path, typer.Argument(metavar="TARGET", help=f"What to write: {_FORMS}.")],
    network: Annotated[
        Path | None,
        typer.Option(
            "--network",
            metavar="NETWORK",
            help="SOURCE is a plan for this network; TARGET is .xlsx or a folder.",
        ),
    ] = None,
) -> None:
    """Write a network or a plan again, as a workbook or as clean CSV files."""
    from gateway.files import read_network, read_plan, write_network, write_plan
    from gateway.files.network_files import check_network_folder
    from gateway.reports.wording import counted, describe_network, describe_plan

    if network:
        tables = read_network(network, console.warn)
        report = write_plan(target, tables, plan := read_plan(source, tables, console.warn))
        console.say(f"Wrote {target}: a plan of {describe_plan(plan)}.")
        if violations := report.verdict.violations:
            console.warn(
                f"the plan has {counted(len(violations), 'violation')}; `chainplan check` lists them"
            )
    else:
        check_network_folder(target)
        write_network(target, tables := read_network(source, console.warn))
        console.say(f"Wrote {target}: {describe_network(tables)}.")

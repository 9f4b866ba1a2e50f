"""`chainplan nightly`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli import console
from gateway.cli.changes import Preview
from gateway.cli.columns import in_use
from gateway.cli.outcomes import Json, print_rows, print_some
from gateway.cli.remote import (
    AsJson,
    ChangePrice,
    Evaluations,
    Reason,
    Seconds,
    Workers,
    answered,
    with_client,
)

if TYPE_CHECKING:
    from gateway.client import Client


@with_client
def nightly(
    client: "Client",
    export: Annotated[
        Path | None, typer.Argument(help="Any of the tables: a workbook, folder, zip or CSV file.")
    ] = None,
    to: Annotated[
        str | None, typer.Option(help="The new start, or `today`; else that of the export.")
    ] = None,
    seconds: Seconds = None,
    evaluations: Evaluations = None,
    seed: int = 1,
    workers: Workers = None,
    change_price: ChangePrice = None,
    search: Annotated[bool, typer.Option(help="Without a search, the plan is only repaired.")] = True,
    preview: Preview = False,
    allow_shrink: Annotated[
        bool,
        typer.Option("--allow-shrink", help="Take an export that leaves a table under half of its rows."),
    ] = False,
    reason: Reason = "",
    as_json: AsJson = False,
) -> None:
    """Roll the clock forward, take fresh tables, optimize and publish. Safe to repeat."""
    from gateway.files.exports import export_uploads

    uploads = export_uploads(export, console.warn) if export else None
    options = {"seconds": seconds, "evaluations": evaluations, "seed": seed, "workers": workers}
    night = client.nightly(
        to,
        None,
        uploads=uploads,
        search=search,
        change_price=change_price,
        preview=preview,
        allow_shrink=allow_shrink,
        reason=reason,
        **options,
    )
    if not answered(night, as_json):
        _print_night(night)
    if night.get("conflicts"):
        raise typer.Exit(1)


def _print_night(night: Json) -> None:
    if night["repeated"]:
        console.say(f"This run was published already, as revision {night['revision']}. Nothing was changed.")
        return
    for warning in night["warnings"]:
        console.warn(warning)
    for sentence in night.get("shrunk", ()):
        console.warn(sentence if night["published"] else f"{sentence} That needs --allow-shrink.")
    finished, running = len(night["finished"]), len(night["running"])
    console.say(f"Start {night['start']}. Campaigns finished: {finished:,}. Running: {running:,}.")
    for title, name in (
        ("The export changes:", "changes"),
        ("Past their deadline:", "lost_demands"),
        ("Conflicts left:", "conflicts"),
    ):
        print_some(title, ("what",), [(line,) for line in night[name]])
    short = [row for row in night["balance"] if row["short"] > 1e-6]
    print_rows("Drawn without stock:", short, in_use(short, "product site? short"))
    print_rows("Promises moved:", night["moved_promises"], "demand promised_hour delivered_hour cause")
    fate = (
        f"Published as revision {night['revision']}" if night["published"] else "Preview; nothing was changed"
    )
    console.say(f"{fate}. Cost {night['cost']:,.2f}.")
    if night["published"]:
        console.say(f"`chainplan revert {night['revision']}` takes it back.")

"""`chainplan actual` and `master-data`."""

from typing import TYPE_CHECKING

import typer

from domain.model.errors import InputError
from gateway.cli.changes import ChangesFile, Preview, Words, given_changes, report_outcome
from gateway.cli.remote import AsJson, HeldTokens, Id, Reason, answered, with_client
from gateway.cli.tables import print_table

if TYPE_CHECKING:
    from gateway.client import Client

master_data = typer.Typer(
    no_args_is_help=True, help="See or change routings, recipes, shifts, lanes, suppliers and more."
)


@with_client
def actual(
    client: "Client",
    words: Words = None,
    file: ChangesFile = None,
    preview: Preview = False,
    tokens: HeldTokens = None,
    id: Id = None,
    reason: Reason = "",
    as_json: AsJson = False,
) -> None:
    """Report how a campaign has run, or that a shipment or a purchase order is late or short."""
    changes = given_changes(file, words, "late campaign=C1 hours=6")
    report_outcome(
        client.report_actuals(changes, preview=preview, tokens=tokens, reason=reason, id=id), as_json
    )


@master_data.command()
@with_client
def change(
    client: "Client",
    words: Words = None,
    file: ChangesFile = None,
    preview: Preview = False,
    tokens: HeldTokens = None,
    id: Id = None,
    reason: Reason = "",
    as_json: AsJson = False,
) -> None:
    """Add, change or retire rows, and show the campaigns affected."""
    changes = given_changes(file, words, "set_row table=routings routing=R1 cycle_time=6")
    report_outcome(
        client.change_master_data(changes, preview=preview, tokens=tokens, reason=reason, id=id), as_json
    )


@master_data.command()
@with_client
def show(client: "Client", table: str, as_json: AsJson = False) -> None:
    """Show the rows of a table that you may see. A blank cell has its default."""
    tables = client.master_data()
    if table not in tables:
        raise InputError(f"there is no master data table '{table}'; choose from {', '.join(tables)}")
    if not answered(rows := tables[table], as_json):
        columns = list(dict.fromkeys(column for row in rows for column in row))
        print_table(columns, ([_cell(row.get(column)) for column in columns] for row in rows))


def _cell(value: object) -> object:
    if isinstance(value, list):
        return "|".join(map(str, value))
    return f"{value:.10g}" if isinstance(value, float) else value

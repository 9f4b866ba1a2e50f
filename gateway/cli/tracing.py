"""`chainplan pegging`, `bom` and `batch`."""

from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli import console
from gateway.cli.columns import in_use
from gateway.cli.outcomes import Json, print_rows
from gateway.cli.remote import AsJson, answered, with_client
from gateway.cli.tables import print_table

if TYPE_CHECKING:
    from gateway.client import Client

bom = typer.Typer(no_args_is_help=True, help="What a product is made from, and what is made from it.")
batch = typer.Typer(no_args_is_help=True, help="List batch numbers, and trace one.")


def _print_links(answer: Json) -> None:
    for title, side in (("Comes from:", "sources"), ("Goes to:", "uses")):
        rows = [row | {"shipments": ", ".join(row["shipments"])} for row in answer[side]]
        fields = "product quantity hour source maker plant purchase? reference? shipments? site? taker demand"
        print_rows(title, rows, in_use(rows, fields))
    if not (answer["sources"] or answer["uses"]):
        console.say("Nothing is pegged to it.")


@with_client
def pegging(
    client: "Client",
    demand: Annotated[str | None, typer.Option(help="Follow it down to stock and purchases.")] = None,
    campaign: Annotated[str | None, typer.Option(help="Follow it down, and up to its demands.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show what supplies a demand or a campaign, and what a campaign serves."""
    answer = client.pegging(demand=demand, campaign=campaign)
    if not answered(answer, as_json):
        _print_links(answer)


def _print_lines(lines: list[Json], as_json: bool) -> None:
    if not answered(lines, as_json):
        columns = in_use(lines, "level product parent process quantity bought recycle?").split()
        print_table(columns, ([line[column] for column in columns] for line in lines))


@bom.command()
@with_client
def explode(client: "Client", product: str, quantity: float = 1, as_json: AsJson = False) -> None:
    """Show all that a quantity of a product needs."""
    _print_lines(client.explode(product, quantity), as_json)


@bom.command()
@with_client
def where_used(client: "Client", product: str, as_json: AsJson = False) -> None:
    """Show all that is made from a product."""
    _print_lines(client.where_used(product), as_json)


@batch.command("list")
@with_client
def list_batches(client: "Client", campaign: str, as_json: AsJson = False) -> None:
    """List a campaign's batches."""
    rows = client.batches(campaign)
    if not answered(rows, as_json):
        print_rows(f"Batches of {campaign}:", rows, "number batch start end state")


@batch.command()
@with_client
def trace(client: "Client", number: str, as_json: AsJson = False) -> None:
    """Show a batch, what went into it, and what it goes into."""
    answer = client.trace_batch(number)
    if not answered(answer, as_json):
        print_rows("Batch:", [answer], "number campaign batch plant start end state")
        _print_links(answer)

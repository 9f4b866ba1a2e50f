"""`chainplan scenario`."""

from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli import console
from gateway.cli.changes import ChangesFile, Words, given_changes
from gateway.cli.outcomes import Json, print_ripple, print_rows
from gateway.cli.remote import (
    AsJson,
    ChangePrice,
    Evaluations,
    HeldTokens,
    Reason,
    Seconds,
    Workers,
    answered,
    with_client,
)
from gateway.cli.tables import print_table

if TYPE_CHECKING:
    from gateway.client import Client

scenario = typer.Typer(no_args_is_help=True, help="Try changes beside the live plan, compare, and promote.")
Seeds = Annotated[int | None, typer.Option(help="Search so many times, for 95% intervals.")]
_FIELDS = ("scenario", "name", "status", "user", "base_revision", "cost")
_FIGURES = (
    "late_demands",
    "unmet_quantity",
    "changeovers",
    "changeover_hours",
    "campaigns",
    "campaigns_moved",
    "conflicts",
)


def _print(answer: Json, as_json: bool) -> None:
    if answered(answer, as_json):
        return
    console.say(
        f"Scenario {answer['scenario']}, {answer['name']}: {answer['status']}. Cost {answer['cost']:,.2f}."
    )
    if "ripple" in answer:
        print_ripple(answer["ripple"])
    if answer.get("conflicts"):
        console.say(f"Conflicts: {answer['conflicts']:,}.")
    print_rows("Conflicts:", answer.get("plan", {}).get("conflicts", []), "message")
    print_rows("Overruled:", answer.get("clashes", []), "message")
    print_rows(
        "Promises moved:", answer.get("moved_promises", []), "demand promised_hour delivered_hour cause"
    )


@scenario.command("list")
@with_client
def list_scenarios(client: "Client", as_json: AsJson = False) -> None:
    """List them all."""
    rows = client.scenarios()
    if not answered(rows, as_json):
        print_table(_FIELDS, ([row[field] for field in _FIELDS] for row in rows))


@scenario.command()
@with_client
def branch(
    client: "Client",
    name: str,
    revision: Annotated[int | None, typer.Option(help="The present one, by default.")] = None,
    reason: Reason = "",
    as_json: AsJson = False,
) -> None:
    """Copy the network and the plan as they were at a revision."""
    _print(client.branch(name, revision, reason=reason), as_json)


@scenario.command()
@with_client
def show(client: "Client", number: int, as_json: AsJson = False) -> None:
    """Show a scenario; with --json, its whole plan."""
    _print(client.scenario(number), as_json)


@scenario.command()
@with_client
def change(
    client: "Client",
    number: int,
    words: Words = None,
    file: ChangesFile = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", help="A setting, such as weight_late=2.")
    ] = None,
    repair: Annotated[bool, typer.Option("--repair", help="Then repair its conflicts.")] = False,
    reason: Reason = "",
    as_json: AsJson = False,
) -> None:
    """Change a scenario's data, plan or settings."""
    changes = given_changes(file, words, "") if file or words else []
    values = dict(setting.partition("=")[::2] for setting in settings or ())
    _print(client.change_scenario(number, changes, settings=values, repair=repair, reason=reason), as_json)


@scenario.command()
@with_client
def optimize(
    client: "Client",
    number: int,
    seconds: Seconds = None,
    evaluations: Evaluations = None,
    seed: int = 1,
    workers: Workers = None,
    change_price: ChangePrice = None,
    as_json: AsJson = False,
) -> None:
    """Search on from a scenario's plan."""
    options = {"seconds": seconds, "evaluations": evaluations, "seed": seed, "workers": workers}
    _print(client.optimize_scenario(number, change_price=change_price, **options), as_json)


def _span(interval: Json) -> str:
    return f"{interval['mean']:,.2f} ({interval['low']:,.2f} to {interval['high']:,.2f})"


@scenario.command()
@with_client
def compare(
    client: "Client",
    numbers: Annotated[list[str], typer.Argument(metavar="SCENARIO...", help="Numbers, or `live`.")],
    seeds: Seeds = None,
    seconds: Seconds = None,
    evaluations: Evaluations = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Show scenarios side by side, each against the first."""
    columns = client.compare(numbers, seeds=seeds, seconds=seconds, evaluations=evaluations, workers=workers)
    if answered(columns, as_json):
        return
    terms = [term for term in columns[0]["costs"] if any(column["costs"][term] for column in columns)]
    rows = [["cost", *(column["cost"] for column in columns)]]
    rows += [[f"  {term}", *(column["costs"][term] for column in columns)] for term in terms]
    rows += [["demands on time in full", *(f"{column['on_time_share']:.1%}" for column in columns)]]
    rows += [[figure.replace("_", " "), *(column[figure] for column in columns)] for figure in _FIGURES]
    print_table(["", *(console.printable(column["name"]) for column in columns)], rows)
    for column in columns if seeds else ():
        console.say(f"{column['name']}, mean of {seeds} searches: {_span(column['runs'])}.")
        if gap := column["difference"]:
            verdict = "This may be only noise" if gap["noise"] else "This is more than noise"
            console.say(f"  Against {columns[0]['name']}: {_span(gap)}. {verdict}.")


@scenario.command()
@with_client
def sweep(
    client: "Client",
    number: int,
    term: Annotated[str, typer.Argument(help="A cost term, such as late.")],
    weights: list[float],
    seeds: Seeds = None,
    seconds: Seconds = None,
    evaluations: Evaluations = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Search with each weight of a term, and show what every term then costs without weights."""
    points = client.sweep(
        number, term, weights, seeds=seeds, seconds=seconds, evaluations=evaluations, workers=workers
    )
    if not answered(points, as_json):
        terms = [name for name in points[0]["terms"] if any(point["terms"][name] for point in points)]
        rows = ([f"{p['weight']:g}", _span(p["cost"]), *(p["terms"][name] for name in terms)] for p in points)
        print_table([f"weight_{term}", "weighted cost", *terms], rows)


@scenario.command()
@with_client
def promote(
    client: "Client",
    number: int,
    despite_clashes: Annotated[bool, typer.Option("--despite-clashes", help="Let the scenario win.")] = False,
    tokens: HeldTokens = None,
    reason: Reason = "",
    as_json: AsJson = False,
) -> None:
    """Make a scenario the live plan."""
    _print(client.promote(number, despite_clashes=despite_clashes, tokens=tokens, reason=reason), as_json)


@scenario.command()
@with_client
def discard(client: "Client", number: int, reason: Reason = "", as_json: AsJson = False) -> None:
    """Close a scenario. It can still be read."""
    _print(client.discard(number, reason), as_json)

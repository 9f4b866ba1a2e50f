"""`chainplan status`, `change`, `undo`, `revert` and `watch`."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from domain.model.errors import InputError
from gateway.cli import console
from gateway.cli.outcomes import Json, print_outcome, print_review, print_rows, print_some
from gateway.cli.remote import AsJson, HeldTokens, Id, Reason, answered, print_json, with_client
from gateway.cli.tables import print_table

if TYPE_CHECKING:
    from gateway.client import Client

Where = Annotated[str, typer.Argument(metavar="PLANT", help="A plant; with --model, a model's number.")]
InModel = Annotated[bool, typer.Option("--model", help="Work in a chain-planner model.")]
Preview = Annotated[bool, typer.Option("--preview", help="Show the effect, and change nothing.")]
Token = Annotated[str | None, typer.Option(help="A token that you hold; else it is taken and given back.")]
_NAME_FIELDS = {"campaign", "new_campaign", "routing", "facility", "demand", "product", "family"}
_NAME_FIELDS |= {"process", "plant", "matrix", "from", "to", "facilities", "initial_family", "store"}
_NAME_FIELDS |= {"supply", "shipment", "purchase", "lane", "supplier", "site", "customer", "calendar"}
_NAME_FIELDS |= {"unit", "description"}
_ROW_CHANGES = ("set_row", "retire_row")
Words = Annotated[
    list[str] | None, typer.Argument(metavar="CHANGE...", help="A type, then its fields as name=value.")
]
ChangesFile = Annotated[Path | None, typer.Option(help="Changes as a JSON list.")]


def field_value(field: str, text: str) -> object:
    if field not in _NAME_FIELDS:  # the product 00417 is no number
        with suppress(ValueError):
            return json.loads(text, parse_constant=str)
    return text


def parse_words(words: list[str]) -> list[Json]:
    """`move campaign=C1 start_hour=96 cancel campaign=C2` is two changes."""
    changes: list[Json] = []
    for word in words:
        field, equals, text = word.partition("=")
        if not equals:
            changes.append({"type": word})
        elif changes and changes[-1]["type"] in _ROW_CHANGES and field != "table":
            changes[-1].setdefault("row", {})[field] = field_value(field, text)
        elif changes:
            changes[-1][field] = field_value(field, text)
        else:
            raise InputError(f"a change begins with its type, such as `move`, not with '{word}'")
    return changes


def _read_changes(path: Path) -> list[Json]:
    try:
        changes = json.loads(path.read_bytes(), parse_constant=str)
    except ValueError as error:
        raise InputError(f"{path} is not JSON: {error}") from error
    return changes if isinstance(changes, list) else [changes]


def given_changes(file: Path | None, words: list[str] | None, example: str) -> list[Json]:
    if not (changes := (_read_changes(file) if file else []) + parse_words(words or [])):
        raise InputError(f"give a change, such as: {example}")
    return changes


def _scope(where: str, in_model: bool) -> str | int:
    if in_model and not where.isdecimal():
        raise InputError(f"'{where}' is not a model's number; `chainplan model list` shows them")
    return int(where) if in_model else where


@contextmanager
def _token_for(client: "Client", scope: str | int, given: str | None) -> Iterator[str]:
    if given:
        yield given
    else:
        with client.holding(scope, ttl_seconds=60) as token:
            yield token


def report_outcome(outcome: Json, as_json: bool) -> None:
    if as_json:
        print_json(outcome)
        return
    console.say("Preview; nothing was changed." if outcome["preview"] else f"Revision {outcome['revision']}")
    print_outcome(outcome)
    for kind, title in (
        ("campaign", "Campaigns"),
        ("shipment", "Shipments"),
        ("purchase", "Purchase orders"),
    ):
        rows = [row | {kind: row["campaign"]} for row in outcome.get("affected", []) if row["kind"] == kind]
        print_rows(f"{title} affected:", rows, f"{kind} plant effect")


@with_client
def change(
    client: "Client",
    where: Where,
    words: Annotated[
        list[str] | None, typer.Argument(metavar="CHANGE...", help="Such as: move campaign=C1 start_hour=96")
    ] = None,
    file: ChangesFile = None,
    preview: Preview = False,
    token: Token = None,
    base_revision: Annotated[int | None, typer.Option(help="Refuse if the plant has changed since.")] = None,
    id: Id = None,
    reason: Reason = "",
    in_model: InModel = False,
    as_json: AsJson = False,
) -> None:
    """Change a plant's plan, all or nothing, and show the ripple."""
    changes = given_changes(file, words, "move campaign=C1 start_hour=96")
    scope = _scope(where, in_model)
    if preview:
        report_outcome(client.preview(scope, changes), as_json)
        return
    with _token_for(client, scope, token) as held:
        if base_revision is None:
            base_revision = max(plant["changed_at"] for plant in client.plants())
        outcome = client.change(scope, changes, token=held, base_revision=base_revision, reason=reason, id=id)
    report_outcome(outcome, as_json)


@with_client
def undo(
    client: "Client",
    where: Where,
    revision: Annotated[int, typer.Argument(help="The change to take back.")],
    preview: Preview = False,
    token: Token = None,
    id: Id = None,
    reason: Reason = "",
    in_model: InModel = False,
    as_json: AsJson = False,
) -> None:
    """Take back a change, as a new event."""
    scope = _scope(where, in_model)
    if preview:
        report_outcome(client.undo(scope, revision, preview=True), as_json)
        return
    with _token_for(client, scope, token) as held:
        report_outcome(client.undo(scope, revision, token=held, reason=reason, id=id), as_json)


@with_client
def revert(
    client: "Client",
    revision: Annotated[int | None, typer.Argument(help="That published it; the last, by default.")] = None,
    preview: Preview = False,
    despite_clashes: Annotated[
        bool, typer.Option("--despite-clashes", help="Even if later changes are lost.")
    ] = False,
    tokens: HeldTokens = None,
    id: Id = None,
    reason: Reason = "",
    as_json: AsJson = False,
) -> None:
    """Take back a published night, optimization, scenario or plan, as a new event."""
    options = {"preview": preview, "despite_clashes": despite_clashes, "tokens": tokens, "reason": reason}
    if not answered(found := client.revert(revision, id=id, **options), as_json):
        done = f"Revision {found['revision']} reverts revision {found['undoes']}."
        console.say("Preview; nothing was changed." if preview else done)
        console.say(f"Start {found['start']}. Cost {found['cost']:,.2f}.")
        print_review(found)


@with_client
def status(
    client: "Client",
    plant: Annotated[str | None, typer.Option(help="Also list this plant's campaigns.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show the live plan's revision, cost and open conflicts."""
    plan = client.plan() if plant is None else client.model(plant)
    if as_json:
        print_json(plan)
        return
    count, conflicts = len(plan["campaigns"]) + len(plan["virtual"]), plan["conflicts"]
    console.say(f"Revision {plan['revision']}. Cost {plan['cost']:,.2f}.")
    supplies = {"Shipments": plan["shipments"], "Purchase orders": plan["purchase_orders"]}
    others = "".join(f" {title}: {len(rows):,}." for title, rows in supplies.items() if rows)
    console.say(f"Campaigns: {count:,}.{others} Conflicts: {len(conflicts):,}.")
    print_some("Conflicts:", ("plants", "what"), [(", ".join(c["plants"]), c["message"]) for c in conflicts])
    if plant is not None:
        columns = ["campaign", "routing", "start_hour", "end_hour", "batches", "fixed"]
        columns += ["batch_size"] if any("min_batch_size" in row for row in plan["routings"]) else []
        columns += ["hold"] if any(row["hold"] for row in plan["campaigns"]) else []
        print_table(columns, ([row[column] for column in columns] for row in plan["campaigns"]))


@with_client
def watch(
    client: "Client",
    after: Annotated[int | None, typer.Option(min=0, help="Begin after this revision; else now.")] = None,
) -> None:
    """Print events as JSON lines as they happen, until Ctrl-C."""
    with suppress(KeyboardInterrupt):
        for event in client.events(client.master_view()["log_revision"] if after is None else after):
            print_json(event)

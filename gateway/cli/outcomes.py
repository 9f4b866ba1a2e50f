"""Shows changes, ripples and proposals as the API returns them."""

from collections.abc import Sequence
from typing import Any

from gateway.cli import console
from gateway.cli.tables import print_table

Json = dict[str, Any]
_MAX_ROWS = 12


def print_some(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    if rows:
        console.say(title)
        print_table(header, rows[:_MAX_ROWS], indent=2)
    if len(rows) > _MAX_ROWS:
        console.say(f"  and {len(rows) - _MAX_ROWS:,} more")


def print_rows(title: str, rows: Sequence[Json], fields: str) -> None:
    """All of them. `fields` names the columns, with spaces between."""
    if rows:
        console.say(title)
        header = [field.replace("_", " ") for field in fields.split()]
        print_table(header, ([row.get(field) for field in fields.split()] for row in rows), indent=2)


def print_edits(edits: list[Json]) -> None:
    from events.audit.wording import RECORD_TABLES, describe_edit
    from events.schema.payloads import StoredEdit

    shown = [edit for edit in edits if edit["table"] not in RECORD_TABLES]
    for edit in shown[:_MAX_ROWS]:
        console.say(f"  {describe_edit(StoredEdit(**edit))}")
    if len(shown) > _MAX_ROWS:
        console.say(f"  and {len(shown) - _MAX_ROWS:,} more")


def print_ripple(ripple: Json) -> None:
    hits = [
        (
            *(hit[field] for field in ("plant", "campaign", "product", "quantity", "hour")),
            "for ever" if hit["delay_hours"] is None else hit["delay_hours"],
            " → ".join(hit["path"]),
        )
        for hit in ripple["campaigns"]
    ]
    print_some(
        "Short of material:", ("plant", "campaign", "product", "lacks", "from hour", "waits", "path"), hits
    )
    for title, key, fields in (
        (
            "Shipments short of stock:",
            "starved_shipments",
            ("site", "shipment", "product", "quantity", "hour", "delay_hours"),
        ),
        ("Above their limit:", "overfull", ("store", "product", "site", "hour", "until", "excess")),
        ("Standing still:", "paused", ("plant", "campaign", "delay_hours")),
        (
            "Demands that slip:",
            "demands",
            ("demand", "product", "delay_hours", "late_quantity", "unmet_quantity"),
        ),
        (
            "Made early or not needed:",
            "upstream",
            ("plant", "campaign", "product", "early_hours", "unneeded_quantity"),
        ),
    ):
        header = [field.replace("_", " ") for field in fields]
        rows = [["for ever" if row[f] is None else row[f] for f in fields] for row in ripple.get(key, ())]
        print_some(title, header, rows)


def print_outcome(outcome: Json) -> None:
    print_edits(outcome["edits"])
    print_ripple(ripple := outcome["ripple"])
    text = f"Cost {outcome['cost']:,.2f} ({ripple['cost_change']:+,.2f})"
    if ripple["campaigns"] or ripple.get("starved_shipments"):
        text += f"; {ripple['projected_cost_change']:+,.2f} if all that are hit wait"
    console.say(f"{text}. Conflicts left: {outcome['conflicts_left']:,}.")


def print_review(review: Json) -> None:
    """What publishing a whole plan does with the changes that were made meanwhile."""
    for title, key in (("Carried over:", "carried"), ("Clashes:", "clashes")):
        print_some(title, ("change",), [(entry["message"],) for entry in review[key]])
    console.say(f"Conflicts left: {review['conflicts_left']:,}.")


def print_proposals(proposals: list[Json]) -> None:
    if not proposals:
        console.say("No proposals.")
        return
    rows = [
        p | {"plants": ", ".join(p["plants"]), "cost_change": p["ripple"]["cost_change"]} for p in proposals
    ]
    print_rows("Proposals:", rows, "proposal plants purpose cost_change conflicts_left summary")


def print_repair(repair: Json) -> None:
    if repair["proposal"] is None:
        console.say(f"Nothing to change. Open conflicts: {repair['conflicts_left']}.")
        return
    console.say(f"Proposal {repair['proposal']} for {', '.join(repair['plants'])}: {repair['summary']}")
    print_outcome(repair)
    if repair["applied"]:
        console.say(f"Committed as revision {repair['revision']}.")
    else:
        console.say(f"Not committed. `chainplan proposal accept {repair['proposal']}` commits exactly this.")

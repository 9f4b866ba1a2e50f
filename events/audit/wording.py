"""Events and edits in a few words, for people."""

from domain.model.tables import CLUSTER_TABLES
from events.schema import payloads
from events.schema.payloads import StoredEdit

_NAMING_COLUMNS: tuple[str, ...] = (
    "campaign",
    "supply",
    "shipment",
    "purchase",
    "demand",
    "routing",
    "facility",
)
_NAMING_COLUMNS += ("lane", "product", "process", "matrix")
# Records that follow from a change, and that people need not read with it.
RECORD_TABLES = ("displaced", "lots", *CLUSTER_TABLES)
# A type of change that is not listed is called by its own words.
_CHANGE_NOUNS = {
    "reroute": "rerouting",
    "resize": "resizing",
    "add": "new campaign",
    "cancel": "removal",
    "fix": "fixing",
    "unfix": "unfixing",
    "add_shipment": "new shipment",
    "add_purchase": "new purchase order",
    "move_supply": "move",
    "resize_supply": "resizing",
    "cancel_supply": "cancellation",
    "fix_supply": "fixing",
    "unfix_supply": "unfixing",
    "report_supply": "reported arrival",
    "add_downtime": "downtime",
    "remove_downtime": "removal of a downtime",
    "add_demand": "entry",
    "change_demand": "change",
    "cancel_demand": "cancellation",
    "correct_stock": "stock correction",
    "correct_receipt": "receipt correction",
    "started": "reported start",
    "late": "reported delay",
    "finished": "reported batches",
    "yielded": "reported yield",
    "set_row": "master data change",
    "retire_row": "retirement",
}


def _cell(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else "default" if value is None else str(value)


def describe_edit(edit: StoredEdit) -> str:
    row = edit.row
    key = next((column for column in _NAMING_COLUMNS if column in row), "")
    subject = f"{edit.table} {row.get(key, '')}".strip()
    if edit.old and edit.new:
        old, new = edit.old, edit.new
        moves = [
            f"{c} {_cell(old.get(c))} → {_cell(new.get(c))}" for c in old | new if old.get(c) != new.get(c)
        ]
        return f"{subject}: {', '.join(moves)}"
    cells = ", ".join(f"{column} {_cell(value)}" for column, value in row.items() if column != key)
    return f"{subject} {'added' if edit.new else 'removed'}: {cells}"


def name_change(payload: payloads.PlanChanged | payloads.PlanPublished) -> str:
    """A noun phrase by which its author knows it, such as "the move of C1"."""
    match payload:
        case _ if payload.undoes:
            return f"the undo of revision {payload.undoes}"
        case payloads.PlanPublished(night=payloads.Night(start=start)):
            return f"the nightly run to {start}"
        case payloads.PlanPublished(optimization=int(number)):
            return f"the acceptance of optimization {number}"
        case payloads.PlanPublished(scenario=int(number)):
            return f"the promotion of scenario {number}"
        case payloads.ProposalAccepted():
            return f"the acceptance of proposal {payload.proposal}"
        case payloads.PlanChanged(changes=(first, *rest)):
            cells = first.get("row", first)
            subject = next((f" of {cells[column]}" for column in _NAMING_COLUMNS if cells.get(column)), "")
            if first["type"] == "add_shipment":
                subject = f" on {first['lane']}"
            noun = _CHANGE_NOUNS.get(first["type"], first["type"].replace("_", " "))
            return f"the {noun}{subject}" + (f" and {len(rest)} more" if rest else "")
    return "the publication of a plan"


def describe_payload(payload: payloads.Payload) -> str:
    match payload:
        case payloads.PlanPublished() if payload.night or payload.undoes:
            return f"{name_change(payload)}; cost {payload.cost:,.2f}"
        case payloads.PlanPublished() | payloads.OptimizationFinished() | payloads.ScenarioChanged():
            return f"cost {payload.cost:,.2f}"
        case payloads.PlanChanged():
            first = describe_edit(payload.edits[0]) if payload.edits else "no edits"
            more = f" and {len(payload.edits) - 1} more" if len(payload.edits) > 1 else ""
            return f"{', '.join(payload.plants)}: {first}{more}"
        case payloads.ProposalMade():
            return f"{', '.join(payload.plants)}: {payload.summary}"
        case payloads.UserSaved():
            return f"{payload.name}, {payload.role} {', '.join(payload.plants)}".strip()
        case payloads.UserRemoved() | payloads.ModelOpened() | payloads.ScenarioOpened():
            return payload.name
        case payloads.AcceptanceSet():
            return "automatic" if payload.automatic else "by a person"
        case payloads.OptimizationFailed():
            return payload.error
    return ", ".join(getattr(payload, "plants", ()))

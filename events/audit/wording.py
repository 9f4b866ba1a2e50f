"""Events and edits in a few words, for people."""

from events.schema import payloads
from events.schema.payloads import Edit

_NAMING_COLUMNS = ("campaign", "demand", "routing", "facility", "product", "process", "matrix")


def _cell(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else "default" if value is None else str(value)


def describe_edit(edit: Edit) -> str:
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


def describe_fact(fact: payloads.Payload) -> str:
    match fact:
        case payloads.PlanPublished(night=payloads.Night(start=start)):
            return f"the nightly run to {start}; cost {fact.cost:,.2f}"
        case payloads.PlanPublished() | payloads.OptimizationFinished() | payloads.ScenarioChanged():
            return f"cost {fact.cost:,.2f}"
        case payloads.PlanChanged():
            first = describe_edit(fact.edits[0]) if fact.edits else "no edits"
            more = f" and {len(fact.edits) - 1} more" if len(fact.edits) > 1 else ""
            return f"{', '.join(fact.plants)}: {first}{more}"
        case payloads.ProposalMade():
            return f"{', '.join(fact.plants)}: {fact.summary}"
        case payloads.UserSaved():
            return f"{fact.name}, {fact.role} {', '.join(fact.plants)}".strip()
        case payloads.UserRemoved() | payloads.ModelOpened() | payloads.ScenarioOpened():
            return fact.name
        case payloads.AcceptanceSet():
            return "automatic" if fact.automatic else "by a person"
        case payloads.OptimizationFailed():
            return fact.error
    return ", ".join(getattr(fact, "plants", ()))

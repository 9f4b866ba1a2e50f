"""Tells the conflicts that a change brings from those that were there."""

from collections import Counter
from collections.abc import Iterable

from domain.live.model import LiveModel
from domain.rules.findings import Violation, quantity_tolerance

ConflictSizes = Counter[object]


def _identity(conflict: Violation) -> object:
    decisions = () if conflict.rule in ("mandate", "storage") else conflict.decisions
    place = conflict.facility, conflict.resource, conflict.site, conflict.store
    return conflict.rule, decisions, place, conflict.product, conflict.demand


def conflict_sizes(conflicts: Iterable[Violation]) -> ConflictSizes:
    sizes: dict[object, float] = {}
    for conflict in conflicts:
        sizes[_identity(conflict)] = sizes.get(_identity(conflict), 0.0) + (conflict.amount or 1.0)
    return Counter(sizes)


def new_conflicts(model: LiveModel, excused: ConflictSizes) -> list[Violation]:
    """The conflicts that are new, or larger than they were."""
    conflicts = model.conflicts
    sizes = conflict_sizes(conflicts)
    grown = {
        key
        for key, size in sizes.items()
        if size > excused[key] + quantity_tolerance(excused[key]) * (key in excused)
    }
    return [conflict for conflict in conflicts if _identity(conflict) in grown]

"""Conflicts among the fixed campaigns."""

from collections.abc import Iterator

from domain.model.errors import Problem
from domain.model.network import Network
from domain.model.validation import Draft
from domain.rules.parts import check_part
from domain.rules.schedule import Schedule
from domain.warnings.names import first_rows


def fixed_conflicts(network: Network, draft: Draft) -> Iterator[Problem]:
    """Material is left out, since planned campaigns may yet supply it."""
    if not network.fixed:
        return
    rows, schedule = first_rows(draft, "fixed", "campaign"), Schedule.of_fixed(network)
    for part in schedule.parts():
        for conflict in check_part(schedule, part).violations if part[0] not in ("product", "store") else ():
            row = max((rows[name] or 0 for name in conflict.campaigns), default=None)
            yield Problem(table="fixed", row=row, column="start", cause=conflict.message)

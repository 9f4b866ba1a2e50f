"""Warnings about tables that are valid, but may not say what their author meant.

It may import `model`, `rules` and `scheduling`.
"""

from dataclasses import replace
from itertools import islice

from domain.model.errors import Problem
from domain.model.network import Network
from domain.model.validation import Draft
from domain.warnings import rows, sources, storage
from domain.warnings.fixed import fixed_conflicts
from domain.warnings.load import overloads
from domain.warnings.names import case_twins
from domain.warnings.windows import routings_without_window

__all__ = ["input_warnings"]

_MAX_OF_A_KIND = 50
_CHECKS = (
    rows.unmade_demands,
    rows.dates_as_numbers,
    rows.endless_repeats,
    rows.demands_outside,
    rows.processes_without_routing,
    rows.unknown_families,
    rows.overdue_receipts,
    rows.expired_lots,
    rows.review_start_without_period,
    rows.idle_calendars,
    rows.idle_demand_columns,
    sources.unreachable_sites,
    sources.unseeded_recycles,
    sources.unused_purchase_leads,
    sources.useless_offers,
    sources.useless_lanes,
    sources.sites_without_stocks,
    storage.overfull_storage,
    storage.safety_stock_faults,
    storage.batches_without_room,
    case_twins,
    routings_without_window,
    overloads,
    fixed_conflicts,
)


def input_warnings(network: Network, draft: Draft) -> list[Problem]:
    """The draft tells the row of each."""
    problems: list[Problem] = []
    for check in _CHECKS:
        found = list(islice(check(network, draft), _MAX_OF_A_KIND + 1))
        if len(found) > _MAX_OF_A_KIND:
            del found[-1]
            found[-1] = replace(found[-1], cause=f"{found[-1].cause} (more of this kind are not listed)")
        problems += found
    return problems

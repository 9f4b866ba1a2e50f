"""Gives a campaign a routing and a recipe of its own, on which its actuals are written.

The checker and the optimizer then need no rule for actuals: they see a fixed campaign like any other.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import count

from msgspec.structs import replace

from domain.live.edit import Assignment
from domain.live.model import LiveModel
from domain.live.rows import row_edit
from domain.model.network import Network
from domain.model.tables import Exclusion, Family, FixedCampaign, Routing, Row
from domain.model.validation import MAX_BATCHES
from domain.tracing.batches import as_planned


def fix_at(model: LiveModel, name: str, assignment: Assignment) -> None:
    """Puts a campaign into the plan and into the `fixed` table."""
    old = next((row for row in model.network.tables.fixed if row.campaign == name), None)
    model.displaced.pop(name, None)
    if not old or Assignment.of(model.network.fixed[name]) != replace(assignment, hold=0.0):
        new = FixedCampaign(
            campaign=name,
            routing=assignment.routing,
            start=assignment.start_hour,
            batches=assignment.batches,
            batch_size=assignment.batch_size,
        )
        model.edit_row(row_edit("fixed", old, new))
    model.put(name, assignment)


def planned_routing(network: Network, routing: Routing) -> Routing | None:
    """The routing that an as-run one was copied from, unless it has been retired. Any other is its own."""
    return network.routings.get(as_planned(routing, routing.routing))


def own_routing(model: LiveModel, name: str) -> Routing:
    """The campaign's as-run routing, which is made if it has none."""
    network, assignment = model.network, model.campaigns[name]
    planned = network.routings[assignment.routing]
    if planned.as_run_of:
        return planned
    is_linked = not model.schedule.placement(name).run.has_setup
    own, rows = as_run_rows(network, planned, name, {})
    for table, row in rows:
        model.edit_row(row_edit(table, None, row))
    fix_at(model, name, replace(assignment, routing=own.routing))
    return drop_setup(model, name) if is_linked else own


def drop_setup(model: LiveModel, name: str) -> Routing:
    """Takes the setup and the start-up loss out of the campaign's as-run routing, as a link would."""
    own = own_routing(model, name)
    ready = own.model_copy(update={"setup_time": 0.0, "setup_cost": 0.0})
    if ready != own:
        model.edit_row(row_edit("routings", own, ready))
    for line in model.network.inputs[own.process]:
        if line.startup_loss:
            model.edit_row(row_edit("bom", line, line.model_copy(update={"startup_loss": 0.0})))
    return ready


def as_run_rows(
    network: Network, planned: Routing, name: str, cells: Mapping[str, object]
) -> tuple[Routing, list[tuple[str, Row]]]:
    """A campaign's copy of a routing with these cells changed, and all rows of the copy."""
    routing, process = planned.routing, planned.process
    marks = (f" (as run, {name}{'+' * extra})" for extra in count())
    while planned.as_run_of != name and (routing in network.routings or process in network.outputs):
        mark = next(marks)
        routing, process = (as_planned(planned, old) + mark for old in (planned.routing, planned.process))
    changed = {
        "routing": routing,
        "process": process,
        "as_run_of": name,
        # No other campaign fits on it, and the size rule spares the fixed one.
        "min_batches": min(
            MAX_BATCHES, math.ceil(2 * network.horizon / planned.cycle_time) + len(planned.first_cycles)
        ),
        "max_batches": 0,
    }
    own = planned.model_copy(update=changed | dict(cells))
    return own, [("routings", own), *_copied_rows(network, planned, own)]


def _copied_rows(network: Network, planned: Routing, own: Routing) -> Iterator[tuple[str, Row]]:
    for line in network.inputs[planned.process] + network.outputs[planned.process]:
        yield "bom", line.model_copy(update={"process": own.process})
    for matrix in sorted({network.facilities[at].matrix for at in planned.facilities} - {""}):
        yield (
            "families",
            Family(process=own.process, matrix=matrix, family=network.family(planned.process, matrix)),
        )
    for use in network.resource_use[planned.routing]:
        yield "resource_use", use.model_copy(update={"routing": own.routing})
    for other in network.excluded[planned.routing]:
        yield "exclusions", Exclusion(routing=own.routing, other=other)


def rows_about(network: Network, routings: Iterable[Routing]) -> Iterator[tuple[str, Row]]:
    """The routings and the rows that go with them; of an as-run routing, its recipe too."""
    names = {routing.routing for routing in routings}
    processes = {network.routings[name].process for name in names if network.routings[name].as_run_of}
    tables = network.tables
    yield from (("routings", row) for row in tables.routings if row.routing in names)
    yield from (("resource_use", row) for row in tables.resource_use if row.routing in names)
    yield from (("exclusions", row) for row in tables.exclusions if names & {row.routing, row.other})
    yield from (("blocks", row) for row in tables.blocks if row.routing in names)
    yield from (("bom", row) for row in tables.bom if row.process in processes)
    yield from (("families", row) for row in tables.families if row.process in processes)

"""Brings the result of an optimization up to date with what planners changed while it ran."""

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from agents.workflows.publish import store_plan
from domain import live
from domain.live.campaign_changes import unused_name
from domain.live.deliveries import retime_deliveries
from domain.live.edit import SupplyTerms
from domain.model.network import Network
from domain.model.plan import Plan, fixed_plan
from events.audit.queries import differences
from events.audit.wording import describe_edit
from events.schema.commands import RefusedError
from events.schema.edits import booking_of, supply_terms_of
from events.schema.payloads import Json, PlanPublished, StoredEdit
from events.schema.rows import network_of, stored_row
from events.schema.state import DECISION_TABLES, State
from events.store.log import Log

_Decision = live.Assignment | SupplyTerms


@dataclass(frozen=True)
class Merged:
    """A result brought up to date, with the planners' changes that it took and those that clash."""

    model: live.LiveModel
    carried: list[Json]
    clashes: list[Json]

    def refuse_clashes(self, subject: str, review: Json) -> None:
        if self.clashes:
            message = f"{subject} clashes with the present plan: {self.clashes[0]['message']}"
            raise RefusedError("conflict", message, review)

    async def store(self, log: Log, before: live.LiveModel) -> PlanPublished:
        """The event that would publish it, in spite of any clashes."""
        published = await store_plan(log, self.model.network, self.model.plan, before=before)
        return replace(published, overruled=tuple(clash["message"] for clash in self.clashes))


def _decision_of(row: Json) -> _Decision:
    return booking_of(row) if "routing" in row else supply_terms_of(row)


def _essence(network: Network, decision: _Decision) -> _Decision:
    """Without the hold, which follows the takers, and with one spelling for a full batch."""
    if not isinstance(decision, live.Assignment) or not (decision.hold or decision.batch_size):
        return decision
    routing = network.routings.get(decision.routing)
    is_full = routing and decision.batch_size == routing.batch_size
    return replace(decision, hold=0.0, batch_size=None if is_full else decision.batch_size)


def _decisions(model: live.LiveModel) -> Mapping[str, _Decision]:
    return ChainMap[str, Any](model.campaigns, model.supplies)


def _twin(model: live.LiveModel, row: Json | None) -> str | None:
    """A search may name its decisions anew, so they are matched by what, when and how much."""
    if not row:
        return None
    network, peers = model.network, model.campaigns if "routing" in row else model.supplies
    wanted = _essence(network, _decision_of(row))
    twins = [name for name, other in peers.items() if _essence(network, other) == wanted]
    own = [name for name in twins if name in (row.get(key) for key in DECISION_TABLES.values())]
    return next(iter(own or twins), None)


def _put(model: live.LiveModel, name: str, decision: _Decision) -> None:
    if isinstance(decision, live.Assignment):
        model.put(name, decision)
    else:
        model.put_supply(name, decision)


def _take(model: live.LiveModel, name: str) -> _Decision:
    decision = _decisions(model)[name]
    (model.put if name in model.campaigns else model.put_supply)(name, None)
    return decision


def _place(model: live.LiveModel, name: str, decision: _Decision) -> None:
    if name in _decisions(model):
        _put(model, unused_name(model, name), _take(model, name))
    _put(model, name, decision)


def _is_known(network: Network, row: Json) -> bool:
    """Whether its routing, lane or supplier has not been retired."""
    if "routing" in row:
        return row["routing"] in network.routings
    if "lane" in row:
        return row["lane"] in network.lanes
    offer = network.offer(row["supplier"], *network.point(row["product"], row.get("site", "")))
    return offer is not None or row.get("purchase") in network.fixed_purchases


def _carry(model: live.LiveModel, edit: StoredEdit) -> bool:
    """Makes a planner's edit of a decision in the result too, if the result has that decision."""
    name, old = edit.row[DECISION_TABLES[edit.table]], _twin(model, edit.old)
    if edit.new and _twin(model, edit.new):
        return True
    retired = edit.new and not _is_known(model.network, edit.new)
    if retired or (edit.old and not old and not model.network.is_fixed(name)):
        return False
    if old:
        _take(model, old)
    if edit.new:
        _place(model, name, _decision_of(edit.new))
    return True


def _keep_fixed(model: live.LiveModel) -> None:
    network, fixed = model.network, stored_row(fixed_plan(model.network))
    for table, key in DECISION_TABLES.items():
        for row in fixed.get(table, ()):
            if (twin := _twin(model, row)) != row[key]:
                # Two fixed shipments may be alike, where two campaigns would overlap.
                is_free = twin and (table == "campaigns" or not network.is_fixed(twin))
                _place(model, row[key], _take(model, twin) if twin and is_free else _decision_of(row))


def _only_holds(edit: StoredEdit) -> bool:
    sides = [row | {"hold": 0.0} for row in (edit.old, edit.new) if row]
    return edit.table == "campaigns" and len(sides) == 2 and sides[0] == sides[1]


def _still_possible(network: Network, found: Plan) -> Plan:
    """Without what names a demand, routing, lane or supplier that has gone."""
    rows = stored_row(found)
    kept = {
        table: [row for row in rows.get(table, ()) if _is_known(network, row)] for table in DECISION_TABLES
    }
    kept["deliveries"] = [row for row in rows.get("deliveries", ()) if row["demand"] in network.demands]
    return Plan.model_validate(kept)


def _entry(edit: StoredEdit, why: str = "") -> Json:
    return {"edit": edit, "message": f"{describe_edit(edit)}{why}"}


def merge(base: State, present: State, found: Plan) -> Merged:
    """Changes of the data always stand. A change of a decision is in the result, or is a clash."""
    network = network_of(present)
    model = live.LiveModel(network, _still_possible(network, found))
    edits = [e for e in differences(base, present) if e.table != "deliveries" and not _only_holds(e)]
    made = [(edit, edit.table not in DECISION_TABLES or _carry(model, edit)) for edit in edits]
    if edits:
        _keep_fixed(model)
        retime_deliveries(model, network.products)
        if model.conflicts:
            model.apply(live.repair(model).edit)
    carried, clashes = [], []
    for edit, taken in made:
        if not taken:
            clashes.append(_entry(edit, "; the result plans this work differently"))
        elif edit.table in DECISION_TABLES and edit.new and not _twin(model, edit.new):
            clashes.append(_entry(edit, "; it does not fit there in the result"))
        else:
            carried.append(_entry(edit))
    clashes += [{"edit": None, "message": conflict.message} for conflict in model.conflicts]
    return Merged(model, carried, clashes)

"""Brings the result of an optimization up to date with what planners changed while it ran."""

from dataclasses import dataclass

from msgspec.structs import replace

from agents.workflows.publish import store_plan
from domain import live
from domain.live.campaign_changes import unused_name
from domain.live.deliveries import retime_deliveries
from domain.model.plan import Plan
from events.audit.queries import differences
from events.audit.wording import describe_edit
from events.schema.commands import RefusedError
from events.schema.edits import booking_of
from events.schema.payloads import Json, PlanPublished, StoredEdit
from events.schema.rows import network_of
from events.schema.state import State
from events.store.log import Log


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


def _twin(model: live.LiveModel, row: Json | None) -> str | None:
    """A search may name its campaigns anew, so they are matched by routing, start and size."""
    assignment = booking_of(row) if row else None
    return next((name for name, other in model.campaigns.items() if other == assignment), None)


def _place(model: live.LiveModel, name: str, assignment: live.Assignment) -> None:
    if namesake := model.campaigns.get(name):
        model.put(unused_name(model, name), namesake)
    model.put(name, assignment)


def _carry(model: live.LiveModel, edit: StoredEdit) -> bool:
    """Makes a planner's edit of a campaign in the result too, if the result has that campaign."""
    old, fixed = _twin(model, edit.old), edit.row["campaign"] in model.network.fixed
    if edit.new and _twin(model, edit.new):
        return True
    retired = edit.new and edit.new["routing"] not in model.network.routings
    if retired or (edit.old and not old and not fixed):
        return False
    if old:
        model.put(old, None)
    if edit.new:
        _place(model, edit.new["campaign"], booking_of(edit.new))
    return True


def _keep_fixed(model: live.LiveModel) -> None:
    for name, campaign in model.network.fixed.items():
        if model.campaigns.get(name) != (assignment := live.Assignment.of(campaign)):
            if twin := _twin(model, campaign.model_dump()):
                model.put(twin, None)
            _place(model, name, assignment)


def _entry(edit: StoredEdit, why: str = "") -> Json:
    return {"edit": edit, "message": f"{describe_edit(edit)}{why}"}


def merge(base: State, present: State, found: Plan) -> Merged:
    """Changes of the data always stand. A change of a campaign is in the result, or is a clash."""
    network = network_of(present)
    deliveries = tuple(row for row in found.deliveries if row.demand in network.demands)
    campaigns = tuple(row for row in found.campaigns if row.routing in network.routings)
    model = live.LiveModel(network, Plan(campaigns=campaigns, deliveries=deliveries))
    edits = [edit for edit in differences(base, present) if edit.table != "deliveries"]
    made = [(edit, edit.table != "campaigns" or _carry(model, edit)) for edit in edits]
    if edits:
        _keep_fixed(model)
        retime_deliveries(model, network.products)
        if model.conflicts:
            model.apply(live.repair(model).edit)
    carried, clashes = [], []
    for edit, taken in made:
        if not taken:
            clashes.append(_entry(edit, "; the result plans this work differently"))
        elif edit.table == "campaigns" and edit.new and not _twin(model, edit.new):
            clashes.append(_entry(edit, "; it does not fit there in the result"))
        else:
            carried.append(_entry(edit))
    clashes += [{"edit": None, "message": conflict.message} for conflict in model.conflicts]
    return Merged(model, carried, clashes)

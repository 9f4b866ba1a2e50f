"""A plan that planners change: edits, their ripple, and repairs. docs/changes.md describes them.

    model = LiveModel(network, plan)
    outcome = resolve(model, [Move("C1", 96)])  # a preview; raises ChangeError or RuleViolationError
    model.apply(outcome.edit)                   # what an event does, on replay too
    model.conflicts, model.cost

Only `LiveModel.apply` changes a model. To repair it, ask each of `plants_in_conflict` to `propose`, and pass
their proposals to `repair` as openings; or go round by round, applying what `choose` picks inside
`model.trial()`. `rebase` checks a proposal that has waited. Changes, edits, ripples and proposals are msgspec
structs. Only edits and violations name routings or facilities.

It may import the rest of `domain`, but for `rolling`.
"""

from domain.live.changes import (
    Add,
    AddDemand,
    AddDowntime,
    AddPurchase,
    AddShipment,
    Cancel,
    CancelDemand,
    CancelSupply,
    Change,
    ChangeDemand,
    CorrectReceipt,
    CorrectStock,
    Fix,
    FixSupply,
    Move,
    MoveSupply,
    RemoveDowntime,
    ReportSupply,
    Reroute,
    Resize,
    ResizeSupply,
    Split,
    Unfix,
    UnfixSupply,
)
from domain.live.decide import Outcome, rebase, resolve, undo
from domain.live.edit import (
    Assignment,
    CampaignEdit,
    DeliveryEdit,
    Edit,
    PurchaseTerms,
    RowEdit,
    ShipmentTerms,
    SupplyEdit,
    SupplyTerms,
    terms_of,
)
from domain.live.errors import ChangeError, RuleViolationError
from domain.live.improvements import improve
from domain.live.model import LiveModel
from domain.live.ownership import plants_touched
from domain.live.proposal import Proposal, default_price
from domain.live.repairs import choose, plants_in_conflict, propose, push_later, repair, repair_plan
from domain.live.ripple import (
    DelayedDemand,
    OverfullStorage,
    PausedCampaign,
    Ripple,
    StarvedCampaign,
    StarvedShipment,
    ripple_of,
)
from domain.live.upstream import Surplus

__all__ = [
    "Add",
    "AddDemand",
    "AddDowntime",
    "AddPurchase",
    "AddShipment",
    "Assignment",
    "CampaignEdit",
    "Cancel",
    "CancelDemand",
    "CancelSupply",
    "Change",
    "ChangeDemand",
    "ChangeError",
    "CorrectReceipt",
    "CorrectStock",
    "DelayedDemand",
    "DeliveryEdit",
    "Edit",
    "Fix",
    "FixSupply",
    "LiveModel",
    "Move",
    "MoveSupply",
    "Outcome",
    "OverfullStorage",
    "PausedCampaign",
    "Proposal",
    "PurchaseTerms",
    "RemoveDowntime",
    "ReportSupply",
    "Reroute",
    "Resize",
    "ResizeSupply",
    "Ripple",
    "RowEdit",
    "RuleViolationError",
    "ShipmentTerms",
    "Split",
    "StarvedCampaign",
    "StarvedShipment",
    "SupplyEdit",
    "SupplyTerms",
    "Surplus",
    "Unfix",
    "UnfixSupply",
    "choose",
    "default_price",
    "improve",
    "plants_in_conflict",
    "plants_touched",
    "propose",
    "push_later",
    "rebase",
    "repair",
    "repair_plan",
    "resolve",
    "ripple_of",
    "terms_of",
    "undo",
]

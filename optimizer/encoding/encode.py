"""Builds the `ProblemData` of a network."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from domain.model.network import Groups, Network
from domain.model.plan import Campaign, fixed_plan
from domain.model.sites import StockPoint
from domain.rules import Verdict, check
from domain.rules.placement import Occupation
from domain.rules.timing import TimedCampaign
from optimizer.builder.problem import EPS, MAKE, ProblemData
from optimizer.encoding import facilities
from optimizer.encoding.drafts import Drafts, numbered
from optimizer.encoding.products import add_products, stock_points
from optimizer.encoding.resources import add_resources, overloaded_crews
from optimizer.encoding.routings import add_routings
from optimizer.encoding.sourcing import add_options
from optimizer.encoding.supplies import SupplyKey, add_supplies, key_of
from optimizer.scope import Scope, Supply, name_of

_SAMPLES, _MAX_SAMPLED_REVIEWS = 96, 400


@dataclass(frozen=True)
class Numbering:
    """The numbers of a network's stock points, its routings, and its lanes, offers and holds."""

    network: Network
    points: dict[StockPoint, int]
    routings: dict[str, int]
    supplies: dict[SupplyKey, int]

    def lot_of(self, decision: Campaign | Supply) -> dict[str, Any]:
        """The fields of its `PlannedLot`."""
        if not isinstance(decision, Campaign):
            routing = self.supplies[key_of(self.network, decision)]
            return {"routing": routing, "start": decision.hour, "batches": 1, "batch_size": decision.quantity}
        is_full = decision.batch_size in (None, self.network.routings[decision.routing].batch_size)
        return {
            "routing": self.routings[decision.routing],
            "start": decision.start_hour,
            "batches": decision.batches,
            "batch_size": 0.0 if is_full else decision.batch_size,
            "hold": decision.hold,
        }

    def changeable_lots(self, scope: Scope) -> Iterator[dict[str, Any]]:
        """The starting plan as a search holds it. A purchase that no stock needs is left out."""
        for decision in scope.changeable(self.network):
            routing = self.supplies.get(key_of(self.network, decision))
            if isinstance(decision, Campaign) and decision.campaign in self.network.fixed:
                end = TimedCampaign(self.network, decision).end
                yield {"routing": routing, "start": max(0.0, end), "batches": 1, "hold": decision.hold}
            elif isinstance(decision, Campaign) or routing is not None:
                yield self.lot_of(decision)


@dataclass(frozen=True)
class Encoded(Numbering):
    """A problem, and the names behind its numbers."""

    scope: Scope
    problem: ProblemData
    fixed_alone: Verdict


def _add_decisions(
    drafts: Drafts, numbering: Numbering, scope: Scope, conflicts: Groups[Occupation], fixed_alone: Verdict
) -> None:
    """The starting plan's: those that are pinned, with the fixed campaigns first, and the originals."""
    network, crews = numbering.network, overloaded_crews(numbering.network, fixed_alone)
    for campaign in scope.untouchable(network):
        held = {occupation.facility: occupation for occupation in conflicts[campaign.campaign]}
        row = {
            "fixed": campaign.campaign in network.fixed,
            "tolerated_from": len(drafts["tolerated"]) if held else -1,
            "hold_routing": numbering.supplies.get(key_of(network, campaign), -1),
        }
        drafts["pinned"].append(numbering.lot_of(campaign) | row | crews.get(campaign.campaign, {}))
        stations = network.routings[campaign.routing].facilities if held else ()
        drafts["tolerated"] += [{"start": held[name].begin, "end": held[name].finish} for name in stations]
    for supply in scope.untouchable_supplies(network):
        if key_of(network, supply) in numbering.supplies:
            row = {"fixed": network.is_fixed(name_of(supply)), "tolerated_from": -1, "hold_routing": -1}
            drafts["pinned"].append(numbering.lot_of(supply) | row)
    originals = Groups((lot["routing"], lot) for lot in numbering.changeable_lots(scope))
    for number, routing in enumerate(drafts["routings"]):
        routing |= drafts.span("originals", originals[number])


def _has_material_rules(drafts: Drafts) -> bool:
    return (
        any(row["kind"] != MAKE or row["min_size"] < row["full_size"] for row in drafts["routings"])
        or any(
            line.get(rule)
            for line in drafts["lines"]
            for rule in ("stays", "release", "startup_loss", "is_recycle")
        )
        or any(product.get("is_limited") for product in drafts["products"])
    )


def _parameters(drafts: Drafts, network: Network, scope: Scope) -> dict[str, Any]:
    settings = network.settings
    period, reviews = settings.review_period, network.review_count
    by_review = period > 0 and reviews <= _MAX_SAMPLED_REVIEWS
    # Each rank of the shortfall outweighs all that the ranks below it can add up to.
    promises = sum(demand["is_promised"] for demand in drafts["demands"])
    promise_weight = 1 + len(drafts["demands"]) * settings.service_first
    counted = ("days", "facilities", "resources", "products", "stores", "family_stops", "pinned", "originals")
    return {
        "horizon": network.horizon,
        "discount": settings.discount,
        "review_period": settings.review_period,
        "first_review": network.review_phase + period * (network.review_phase <= EPS),
        "promises": promises,
        "promise_weight": promise_weight,
        "mandate_weight": promise_weight * (promises + 2) if promises else promise_weight,
        "makespan_cost": settings.weight_makespan,
        "change_price": scope.change_price,
        "samples": reviews if by_review else _SAMPLES,
        "sample_spacing": settings.review_period if by_review else network.horizon / _SAMPLES,
        "demands": len(drafts["demands"]),
        "has_overtime": bool(drafts["overtime"]),
        "has_forbidden_changeovers": any(row.get("is_forbidden") for row in drafts["changeovers"]),
        "has_material_rules": _has_material_rules(drafts),
        **{table: len(drafts[table]) for table in counted},
    }


def encode(network: Network, scope: Scope | None = None) -> Encoded:
    scope, fixed_alone = scope or Scope(), check(network, fixed_plan(network))
    points, routings = stock_points(network), numbered(network.routings)
    families, conflicts = (
        facilities.family_numbers(network),
        facilities.conflicting_occupations(network, fixed_alone),
    )
    drafts, closed = Drafts(), facilities.closed_spans(network, conflicts)
    calendars = facilities.Calendars(drafts, network, closed, fixed_alone)
    facilities.add_days(drafts, network)
    facilities.add_facilities(drafts, network, families, closed, calendars)
    add_products(drafts, network, points, fixed_alone)
    add_routings(drafts, network, scope, points, families, calendars)
    add_resources(drafts, network, fixed_alone)
    supplies = add_supplies(drafts, network, scope, points, routings)
    add_options(drafts)
    _add_decisions(drafts, Numbering(network, points, routings, supplies), scope, conflicts, fixed_alone)
    drafts["params"].append(_parameters(drafts, network, scope))
    return Encoded(network, points, routings, supplies, scope, drafts.finish(ProblemData), fixed_alone)

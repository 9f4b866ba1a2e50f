"""Builds the `ProblemData` of a network."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from domain.model import tables
from domain.model.network import Groups, Network
from domain.model.plan import Campaign, Plan
from domain.rules import Verdict, check
from optimizer.builder.problem import EPS, ProblemData
from optimizer.encoding import facilities
from optimizer.encoding.drafts import Drafts, day_bits, numbered
from optimizer.encoding.products import add_products, stock_points
from optimizer.encoding.resources import add_resources
from optimizer.scope import Scope

_SAMPLES, _MAX_SAMPLED_REVIEWS = 96, 400


@dataclass(frozen=True)
class Encoded:
    """A problem, and the names behind its numbers."""

    network: Network
    scope: Scope
    problem: ProblemData
    products: dict[str, int]
    routings: dict[str, int]
    fixed_alone: Verdict


def _lines(network: Network, routing: tables.Routing, products: dict[str, int]) -> list[dict[str, float]]:
    amounts: dict[tuple[str, float], float] = defaultdict(float)
    drawn: dict[str, float] = defaultdict(float)
    for line in network.outputs[routing.process]:
        amounts[line.product, routing.flow_time] += routing.batch_quantity(line)
    for line in network.inputs[routing.process]:
        amounts[line.product, -line.transfer_time] -= routing.batch_quantity(line)
        drawn[line.product] += routing.batch_quantity(line)
    return [
        {"product": products[name], "amount": amount, "offset": offset, "total_draw": drawn[name]}
        for (name, offset), amount in amounts.items()
        if amount and name in products
    ]


def _volume(network: Network, routing: tables.Routing) -> float:
    bought = (line for line in network.inputs[routing.process] if network.is_bought(line.product))
    return sum(routing.batch_quantity(line) for line in (*network.outputs[routing.process], *bought))


def _earliest_start(network: Network, process: str, products: dict[str, int]) -> float:
    leads = (
        line.transfer_time
        + (network.products[line.product].purchase_lead if line.product not in products else 0)
        for line in network.inputs[process]
    )
    return max(0.0, network.frozen_until(process), *leads)


def _max_batches(routing: tables.Routing, opening: float) -> int:
    """The routing's maximum, or fewer if a campaign of that size fits between no two downtimes."""
    learning = len(routing.first_cycles)
    fitting = learning + math.floor((opening + EPS - routing.duration(learning)) / routing.cycle_time)
    if fitting < learning:
        fitting = sum(routing.duration(batches + 1) <= opening + EPS for batches in range(learning))
    return min(fitting, routing.max_batches or 10**7)


def _add_routings(
    drafts: Drafts,
    network: Network,
    scope: Scope,
    products: dict[str, int],
    families: dict[str, dict[str, int]],
    calendars: facilities.Calendars,
) -> None:
    settings, numbers = network.settings, numbered(network.facilities)
    earliest = {process: _earliest_start(network, process, products) for process in network.routings_of}
    frozen = {process: network.frozen_until(process) for process in network.routings_of}
    for name, routing in network.routings.items():
        stations = []
        for facility in routing.facilities:
            matrix = network.facilities[facility].matrix
            family = families[matrix][network.family(routing.process, matrix)] if matrix else 0
            stations.append({"facility": numbers[facility], "family": family})
        is_open = scope.covers_plant(network.plant_of(name)) and not routing.as_run_of
        opening = calendars.longest_opening(routing)
        unlinked = _max_batches(routing, opening - routing.setup_time - routing.cleanup_time)
        drafts["routings"].append(
            {
                "full_size": routing.batch_size,
                "min_size": routing.batch_size,
                "max_size": routing.batch_size,
                "cycle": routing.cycle_time,
                "flow_time": routing.flow_time,
                "setup": routing.setup_time,
                "cleanup": routing.cleanup_time,
                "setup_cost": routing.setup_cost * settings.weight_setup,
                "cleanup_cost": routing.cleanup_cost * settings.weight_cleanup,
                "batch_cost": routing.batch_cost * settings.weight_run,
                "campaign_cost": routing.campaign_cost * settings.weight_run,
                "frozen_until": frozen[routing.process],
                "earliest_start": max(earliest[routing.process], scope.window[0]),
                "latest_start": scope.window[1] if is_open else -math.inf,
                "min_batches": routing.fewest_batches,
                "max_batches": _max_batches(routing, opening),
                "max_unlinked": max(unlinked, routing.fewest_batches),
                "volume": _volume(network, routing),
                "days": day_bits(routing.start_days),
                "can_link": not routing.max_batches,
                **drafts.span("learned", accumulate(routing.first_cycles), "learning"),
                **drafts.span("stations", stations),
                **calendars.stops(routing.facilities),
                **calendars.closures(routing),
                **drafts.span("lines", _lines(network, routing, products)),
            }
        )


def _options(
    drafts: Drafts, network: Network, product: str, routings: dict[str, int]
) -> list[dict[str, Any]]:
    options = []
    candidates = [routing for process in network.makers[product] for routing in network.routings_of[process]]
    for routing in sorted(candidates, key=lambda routing: routing.campaign_cost):
        row, amount = (
            drafts["routings"][routings[routing.routing]],
            network.batch_yield(routing, product),
        )
        if (
            amount
            and row["min_batches"] <= row["max_batches"]
            and row["earliest_start"] <= row["latest_start"]
        ):
            options.append({"routing": routings[routing.routing], "amount": amount})
    return options


def _add_usable(drafts: Drafts) -> None:
    """The routings that a search may use, by facility and by the product that they draw."""
    by_facility: dict[int, list[int]] = defaultdict(list)
    by_input: dict[int, list[dict[str, float]]] = defaultdict(list)
    for number in dict.fromkeys(option["routing"] for option in drafts["options"]):
        routing = drafts["routings"][number]
        for station in drafts["stations"][routing["stations_from"] : routing["stations_to"]]:
            by_facility[station["facility"]].append(number)
        for line in drafts["lines"][routing["lines_from"] : routing["lines_to"]]:
            if line["amount"] < 0:
                consumer = {"routing": number, "amount": line["total_draw"], "transfer_time": -line["offset"]}
                by_input[line["product"]].append(consumer)
    for number, product in enumerate(drafts["products"]):
        product |= drafts.span("consumers", by_input[number])
    for number, facility in enumerate(drafts["facilities"]):
        facility |= drafts.span("usable", by_facility[number], "routings")


def _lot(campaign: Campaign, routings: dict[str, int]) -> dict[str, Any]:
    return {"routing": routings[campaign.routing], "start": campaign.start_hour, "batches": campaign.batches}


def _add_pinned(
    drafts: Drafts,
    network: Network,
    pinned: Iterable[Campaign],
    routings: dict[str, int],
    conflicts: Groups[Any],
) -> None:
    for campaign in pinned:
        held = {occupation.facility: occupation for occupation in conflicts[campaign.campaign]}
        row = {
            "fixed": campaign.campaign in network.fixed,
            "tolerated_from": len(drafts["tolerated"]) if held else -1,
        }
        drafts["pinned"].append(_lot(campaign, routings) | row)
        stations = network.routings[campaign.routing].facilities if held else ()
        drafts["tolerated"] += [{"start": held[name].begin, "end": held[name].finish} for name in stations]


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
        **{table: len(drafts[table]) for table in counted},
    }


def encode(network: Network, scope: Scope | None = None) -> Encoded:
    scope = scope or Scope()
    fixed_alone = check(network, Plan(campaigns=tuple(network.fixed.values())))
    points = stock_points(network)
    products = {name: number for (name, site), number in points.items() if not site}
    routings, families = numbered(network.routings), facilities.family_numbers(network)
    conflicts = facilities.conflicting_occupations(network, fixed_alone)
    drafts = Drafts()
    facilities.add_days(drafts, network)
    closed = facilities.closed_spans(network, conflicts)
    facilities.add_facilities(drafts, network, families, closed)
    add_products(drafts, network, points, fixed_alone)
    _add_routings(drafts, network, scope, products, families, facilities.Calendars(drafts, network, closed))
    uses, originals = (
        add_resources(drafts, network, fixed_alone),
        Groups((c.routing, c) for c in scope.movable(network)),
    )
    for name, row in zip(routings, drafts["routings"], strict=True):
        row |= drafts.span("uses", uses[name])
        row |= drafts.span("originals", (_lot(campaign, routings) for campaign in originals[name]))
    for name, row in zip(products, drafts["products"], strict=True):
        row |= drafts.span("options", _options(drafts, network, name, routings))
    _add_usable(drafts)
    _add_pinned(drafts, network, scope.untouchable(network), routings, conflicts)
    drafts["params"].append(_parameters(drafts, network, scope))
    return Encoded(network, scope, drafts.finish(ProblemData), products, routings, fixed_alone)

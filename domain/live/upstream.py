"""The ripple against the flow: material that an edit leaves early, or no longer needed."""

from collections import deque

from msgspec import Struct

from domain.live.edit import Edit
from domain.live.model import LiveModel
from domain.live.ownership import product_of
from domain.live.rows import cells_in
from domain.model.clock import TIME_TOLERANCE
from domain.rules.movements import ARRIVAL, DEPARTURE
from domain.rules.stock import pegging

# By product and the campaign that makes it: the quantity that is taken, and the mean hours that it waits.
Uses = dict[str, dict[str, tuple[float, float]]]


class Surplus(Struct, frozen=True):
    """A campaign whose output waits longer than before, or is no longer needed."""

    campaign: str
    plant: str
    product: str
    unneeded_quantity: float
    early_hours: float  # how much longer its output waits, on average
    path: tuple[str, ...] = ()  # the campaigns downstream whose own output is not needed


def _uses(model: LiveModel, product: str) -> dict[str, tuple[float, float]]:
    totals: dict[str, tuple[float, float]] = {}
    for flow in (flow for ledger in model.schedule.ledgers(product).values() for flow in pegging(ledger)):
        if flow.maker and flow.kind != DEPARTURE:  # what is shipped counts where it is used
            taken, waited = totals.get(flow.maker, (0.0, 0.0))
            totals[flow.maker] = (taken + flow.quantity, waited + flow.quantity * (flow.taken - flow.born))
    return {maker: (taken, waited / taken) for maker, (taken, waited) in totals.items()}


def uses_of_inputs(model: LiveModel, edit: Edit) -> Uses:
    """To be taken before the edit is applied."""
    network = model.network
    processes = {
        network.routings[change.before.routing].process for change in edit.campaigns if change.before
    }
    products = {line.product for process in processes for line in network.inputs[process]}
    products.update(cells_in(edit.rows, "product"))
    products.update(product_of(network, change.before) for change in edit.supplies if change.before)
    edited = {change.campaign for change in edit.campaigns}
    return {
        product: {maker: use for maker, use in _uses(model, product).items() if maker not in edited}
        for product in sorted(products)
        if not network.is_bought(product)
    }


def surplus(model: LiveModel, before: Uses) -> tuple[Surplus, ...]:
    found = []
    for product, old in before.items():
        if product not in model.network.products:
            continue  # retired
        new, tolerance = (
            _uses(model, product),
            model.schedule.ledger(product, model.network.sites_of(product)[0]).tolerance,
        )
        for maker, (taken, waited) in old.items():
            still_taken, waits = new.get(maker, (0.0, waited))
            unneeded = taken - still_taken if taken - still_taken > tolerance else 0.0
            if unneeded or waits - waited > TIME_TOLERANCE:
                found.append(
                    Surplus(maker, _plant(model, maker), product, unneeded, max(0.0, waits - waited))
                )
    return (*found, *_suppliers_of_unneeded(model, found))


def _plant(model: LiveModel, campaign: str) -> str:
    return model.network.plant_of(model.campaigns[campaign].routing)


def _suppliers_of_unneeded(model: LiveModel, direct: list[Surplus]) -> list[Surplus]:
    """Passes the unneeded share of each campaign on to those that feed it."""
    queue = deque(item for item in direct if item.unneeded_quantity)
    seen, found = {item.campaign for item in queue}, []
    while queue:
        item = queue.popleft()
        campaign = model.schedule.campaigns[item.campaign]
        if len({line.product for line in campaign.outputs}) > 1:
            continue  # its other outputs may still be needed
        if not (made := sum(move[4] for move in campaign.movements[item.product] if move[1] == ARRIVAL)):
            continue  # an actual has said that it yields nothing
        share = item.unneeded_quantity / made
        for product in dict.fromkeys(line.product for line in campaign.inputs):
            fed: dict[str, float] = {}
            for flow in (
                ()
                if model.network.is_bought(product)
                else pegging(model.schedule.ledger(product, campaign.plant))
            ):
                if flow.maker not in ("", item.campaign) and flow.taker == item.campaign:
                    fed[flow.maker] = fed.get(flow.maker, 0.0) + flow.quantity * share
            for maker, quantity in fed.items():
                found.append(
                    Surplus(maker, _plant(model, maker), product, quantity, 0.0, (*item.path, item.campaign))
                )
                if maker not in seen:
                    seen.add(maker)
                    queue.append(found[-1])
    return found

"""The chain of a campaign or a demand: what it takes from, what it goes to, and why it is late."""

from collections.abc import Collection, Iterable
from dataclasses import asdict
from itertools import islice

from agents.redaction import redact_reason
from domain.explain.lateness import explain_demand
from domain.explain.obstacles import Obstacles
from domain.live import LiveModel
from domain.tracing.batches import batches_of
from domain.tracing.pegging import Peg, Tracer
from events.schema.payloads import Json

_MAX_EXPLAINED = 3


def campaign_chain(model: LiveModel, plants: Collection[str], name: str) -> Json:
    tracer, own = Tracer(model.schedule), model.network.plant_of(model.campaigns[name].routing) in plants
    sources, uses = tracer.sources(name), tracer.uses(name)
    demands = sorted({link.demand for link in uses} - {""})
    batches = batches_of(model.schedule, name) if own else []
    return {
        "campaigns": _campaigns(sources + uses) | {name},
        "demands": demands,
        "sources": [_source(link) for link in sources if link.taker == name],
        "uses": [_use(link) for link in uses if link.maker == name],
        "batches": [{"number": batch.label, "end": batch.end, "state": batch.state} for batch in batches],
        "reasons": [f"{demand}: {text}" for demand, text in _reasons(model, plants, demands)],
    }


def demand_chain(model: LiveModel, plants: Collection[str], name: str) -> Json:
    sources = Tracer(model.schedule).sources_of_demand(name)
    return {
        "campaigns": _campaigns(sources),
        "demands": [],
        "sources": [_source(link) for link in sources if link.demand == name],
        "uses": [],
        "batches": [],
        "reasons": [text for _, text in _reasons(model, plants, [name])],
    }


def _campaigns(links: Iterable[Peg]) -> set[str]:
    return {name for link in links for name in (link.maker, link.taker) if name}


def _source(link: Peg) -> Json:
    row = {"kind": link.source, "name": link.maker, "product": link.product, "quantity": link.quantity}
    return row | {field: names for field in ("shipments", "purchase") if (names := getattr(link, field))}


def _use(link: Peg) -> Json:
    return _source(link) | {
        "kind": "demand" if link.demand else "campaign",
        "name": link.demand or link.taker,
    }


def _reasons(model: LiveModel, plants: Collection[str], demands: Iterable[str]) -> list[tuple[str, str]]:
    """(demand, sentence), for the first few that are late or unmet."""
    network, schedule = model.network, model.schedule
    obstacles = Obstacles(schedule)
    explained = (
        explain_demand(network, obstacles, network.demands[name], schedule.deliveries.get(name, ()))
        for name in demands
    )
    found = (
        (late.demand, redact_reason(asdict(reason), plants)["message"])
        for late in islice(filter(None, explained), _MAX_EXPLAINED)
        for reason in late.reasons
    )
    return list(dict.fromkeys(found))

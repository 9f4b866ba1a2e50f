"""Small networks written out in the tests."""

from domain.model.network import Network
from domain.model.plan import Campaign, Delivery, Plan
from domain.model.tables import Tables


def network(*, settings=None, routing=None, product=None, demand=None, facility=None, **tables):
    """One mixer that makes 10 paint in 2 hours, over 200 hours from a Monday. Keywords amend it."""
    base = {
        "settings": {"start": "2027-01-04T00:00", "horizon": 200, **(settings or {})},
        "facilities": [{"facility": "mixer", "plant": "north", **(facility or {})}],
        "products": [{"product": "paint", **(product or {})}],
        "bom": [line("mix", "paint", "output")],
        "routings": [route("mix", "mixer", **(routing or {}))],
        "demands": [{"demand": "D", "product": "paint", "quantity": 10, "due": 50, **demand}]
        if demand is not None
        else [],
    }
    for table, rows in tables.items():
        base[table] = base.get(table, []) + rows
    return Network(Tables(**base))


def line(process, product, role, **cells):
    return {"process": process, "product": product, "role": role, "fraction": 1, **cells}


def route(process, facilities, **cells):
    return {
        "routing": process,
        "process": process,
        "facilities": facilities,
        "batch_size": 10,
        "cycle_time": 2,
        **cells,
    }


def fixed(name, routing, start, batches):
    return {"campaign": name, "routing": routing, "start": start, "batches": batches}


def plan(*campaigns, deliveries=()):
    return Plan(
        campaigns=[Campaign(campaign=c, routing=r, start_hour=s, batches=b) for c, r, s, b in campaigns],
        deliveries=[Delivery(demand=d, hour=h, quantity=q) for d, h, q in deliveries],
    )


def two_products(facility="mixer", **amendments):
    """Adds `tint`, which makes dye, on the mixer or on a second facility."""
    extra = {
        "products": [{"product": "dye"}],
        "bom": [line("tint", "dye", "output")],
        "routings": [route("tint", facility)],
        "facilities": [] if facility == "mixer" else [{"facility": facility, "plant": "north"}],
    }
    if "mixer" in amendments:
        amendments["facility"] = amendments.pop("mixer")
    return network(**extra, **amendments)

"""The chain of three plants with sites, lanes, a supplier, shifts and a vessel, and a valid plan.

Resin goes by road to the mills. Their paste stays in the mill until the fillers, which pause overnight, have
drawn it. Paint goes on to a depot.
"""

from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import Tables
from events.schema.rows import stored_row
from tests.chain import FACILITIES, PAINT, PASTE, RESIN, chain_network, routing_on

DEPOT, SUPPLIER = "Depot <b>", "Oil & Co"
WAVES = (0, 96, 192)


def sited_network():
    tables = stored_row(chain_network().tables)
    for row in tables["bom"]:
        row["stays"] = (row["product"], row["role"]) == ("paste", "output")
    for row in tables["routings"]:
        row |= {"batch_size": 25, "min_batch_size": 5} if row["process"] == "make paste" else {}
    tables["products"][-1] |= {"unit": "cans", "description": "White <i>gloss</i>"}
    days = "Mon|Tue|Wed|Thu|Fri|Sat|Sun"
    tables |= {
        "plants": [{"plant": PAINT, "calendar": "filler days"}],
        "shifts": [{"calendar": "filler days", "days": days, "from": "06:00", "to": "18:00"}],
        "stocks": [{"product": "resin", "site": PASTE, "max_stock": 45}],
        "lanes": [
            {"lane": "resin road", "product": "resin", "from": RESIN, "to": PASTE, "time": 4, "load": 15},
            {"lane": "to depot", "product": "paint", "from": PAINT, "to": DEPOT, "time": 6, "trip_cost": 9},
        ],
        "suppliers": [{"supplier": SUPPLIER, "product": "oil", "lead_time": 6, "multiple": 5}],
        "demands": [
            row | {"due": start + 70, "site": DEPOT, "customer": "Shop <u>"}
            for row, start in zip(tables["demands"], WAVES, strict=True)
        ],
    }
    return Network(Tables.model_validate(tables))


def sited_plan():
    """Each wave has the purchase order P, the shipments S of resin and T of paint, and R, M and F."""
    rows = {"campaigns": [], "shipments": [], "purchase_orders": [], "deliveries": []}
    for wave, start in enumerate(WAVES, start=1):
        rows["campaigns"] += [
            {"campaign": f"{letter}{wave}", "routing": routing_on(FACILITIES[plant][0])}
            | {"start_hour": start + hour, "batches": 2}
            | cells
            for letter, plant, hour, cells in (
                ("R", RESIN, 10, {}),
                ("M", PASTE, 30, {"batches": 1, "batch_size": 20, "hold": 20}),
                ("F", PAINT, 38, {}),
            )
        ]
        rows["shipments"] += [
            {"shipment": f"{letter}{wave}", "lane": lane, "hour": start + hour, "quantity": 20}
            for letter, lane, hour in (("S", "resin road", 20), ("T", "to depot", 60))
        ]
        order = {"purchase": f"P{wave}", "supplier": SUPPLIER, "product": "oil"}
        rows["purchase_orders"].append(order | {"hour": start + 8, "quantity": 20})
        rows["deliveries"].append({"demand": f"D{wave}", "hour": start + 70, "quantity": 20})
    return Plan.model_validate(rows)

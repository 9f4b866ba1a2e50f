"""Three plants in a row, with names that mean something in subjects and paths, and a valid plan."""

from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import Tables

RESIN, PASTE, PAINT = "Resin/North. *", "..", "Paint > 100%"
PLANTS = (RESIN, PASTE, PAINT)
FACILITIES = {RESIN: ("reactor-a", "reactor-b"), PASTE: ("mill-a", "mill-b"), PAINT: ("filler-a", "filler-b")}
_STAGES = (("R", RESIN, "oil", "resin"), ("M", PASTE, "resin", "paste"), ("F", PAINT, "paste", "paint"))
WAVES = (10, 110, 210)


def routing_on(facility):
    return f"via-{facility}"


def chain_network():
    return Network(
        Tables(
            settings={"start": "2027-03-01T00:00", "horizon": 600, "timezone": "Europe/Berlin"},
            facilities=[{"facility": name, "plant": plant} for plant in PLANTS for name in FACILITIES[plant]],
            products=[{"product": name, "holding_cost": 0.01} for name in ("oil", "resin", "paste", "paint")],
            bom=[
                {"process": f"make {output}", "product": product, "role": role, "fraction": 1}
                for _, _, source, output in _STAGES
                for product, role in ((source, "input"), (output, "output"))
            ],
            routings=[
                {
                    "routing": routing_on(facility),
                    "process": f"make {output}",
                    "facilities": [facility],
                    "batch_size": 10,
                    "cycle_time": 5,
                    "campaign_cost": 20 + 500 * place,
                }
                for _, plant, _, output in _STAGES
                for place, facility in enumerate(FACILITIES[plant])
            ],
            demands=[
                {"demand": f"D{wave}", "product": "paint", "quantity": 20, "due": start + 30}
                for wave, start in enumerate(WAVES, start=1)
            ],
        )
    )


def chain_plan():
    """In each wave a stage starts as the one before it ends, 5 hours after its first batch is there."""
    return Plan(
        campaigns=[
            {
                "campaign": f"{letter}{wave}",
                "routing": routing_on(FACILITIES[plant][0]),
                "start_hour": start + 10 * stage,
                "batches": 2,
            }
            for wave, start in enumerate(WAVES, start=1)
            for stage, (letter, plant, _, _) in enumerate(_STAGES)
        ],
        deliveries=[
            {"demand": f"D{wave}", "hour": start + 30, "quantity": 20}
            for wave, start in enumerate(WAVES, start=1)
        ],
    )

"""Seeded networks like those that a planner types in to try the product: a few products on a line or two."""

from random import Random

from domain.model.network import Network
from domain.model.tables import Tables


def everyday_network(seed, horizon=168, orders=8):
    rng = Random(seed)
    goods, lines = ["red", "blue", "white"][: rng.randint(2, 3)], ["L1", "L2"][: rng.randint(1, 2)]
    has_base, has_matrix, scale = rng.random() < 0.4, rng.random() < 0.6, horizon / 168
    stages = [(good, line) for good in goods for line in lines] + [("base", "reactor")] * has_base
    made = goods + ["base"] * has_base
    tables = {
        "settings": {"start": "2027-01-04T00:00", "horizon": horizon},
        "facilities": [
            {"facility": line, "plant": "works", "matrix": "colour" * has_matrix} for line in lines
        ]
        + [{"facility": "reactor", "plant": "works"}] * has_base,
        "products": [
            {
                "product": name,
                "holding_cost": rng.choice([0.01, 0.02, 0.05]) / scale,
                "initial_stock": rng.choice([0, 0, 15]),
            }
            for name in made
        ],
        "bom": [{"process": name, "product": name, "role": "output", "fraction": 1} for name in made]
        + [
            {"process": good, "product": "base", "role": "input", "fraction": 0.5}
            for good in goods * has_base
        ],
        "routings": [
            {
                "routing": f"{name} on {facility}",
                "process": name,
                "facilities": facility,
                "batch_size": rng.choice([10, 20, 25]),
                "cycle_time": rng.randint(2, 4),
                "min_batches": rng.choice([1, 1, 2]),
                "setup_time": rng.randint(0, 3),
                "setup_cost": rng.choice([0, 50, 100]),
                "batch_cost": rng.randint(0, 5),
            }
            for name, facility in stages
        ],
        "changeovers": [
            {
                "matrix": "colour",
                "from": old,
                "to": new,
                "time": rng.randint(0, 4),
                "cost": rng.randint(2, 9) * 10,
            }
            for old in goods * has_matrix
            for new in goods
            if old != new
        ],
        "downtimes": [{"facility": "L1", "start": horizon // 2, "end": horizon // 2 + horizon // 12}],
        "demands": [
            {
                "demand": f"D{number}",
                "product": rng.choice(goods),
                "quantity": rng.randint(2, max(3, round(10 * min(1, scale)))) * 10,
                "due": rng.randint(1, 7) * horizon // 7,
            }
            for number in range(orders)
        ],
    }
    return Network(Tables.model_validate(tables))

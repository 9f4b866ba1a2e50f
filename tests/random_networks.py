"""The generator of seeded synthetic networks for the property tests. It draws features alone or mixed.

To add a rule, append its name to FEATURES, and draw its cells under `if self.has(name)` in the method of its
table. Give each range twice: for the usual networks, and for the tiny ones that are enumerated. A feature
that is off draws no random number, so the networks without it stay as they are. The rules of the plant floor
and between plants, NEW_RULES, are drawn last and only on request: see `random_rules` and `mixed_network`.
"""

from itertools import count, islice
from random import Random
from typing import NamedTuple

from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import Tables
from domain.rules import check
from tests.random_rules import FLOOR_RULES, NEW_RULES, SUPPLY_RULES, WORKDAYS, draw_rules

__all__ = ["FLOOR_RULES", "NEW_RULES", "SUPPLY_RULES"]

FEATURES = (
    "discount", "review", "weights", "coproducts", "alternatives", "transfers", "stock", "purchases",
    "frozen", "downtimes", "fixed", "conflicts", "changeovers", "shutdowns", "weekdays", "overtime",
    "resources", "exclusions", "targets", "stores", "shelf_life", "early", "learning", "max_batches",
    "deadlines", "mandates", "continuous", "pauses", "lots", "promises",
)  # fmt: skip
# A tiny network has these only on request, since each multiplies its plans. The others may always have them.
STRUCTURE = ("stages", "parallel", "joint", "setups", "sizes", "lateness", "makespan")
_NOT_TINY = ("alternatives", "conflicts", "deadlines", "continuous", "pauses", "promises")
TINY_FEATURES = (*STRUCTURE, *(feature for feature in FEATURES if feature not in _NOT_TINY))
HORIZON = 400
_TERMS = ("holding", "late", "unmet", "setup", "run", "changeover", "overtime", "makespan", "scrap")


class Shape(NamedTuple):
    """What a network consists of. A product is made from those after it."""

    made: tuple[str, ...] = ()  # if none are given, two to five
    raws: tuple[str, ...] = ("R0", "R1")
    plants: tuple[tuple[str, str], ...] = (
        ("plant a", "Fa"),
        ("plant b", "Fb"),
    )  # with its facilities' prefix
    horizon: int = HORIZON
    verb: str = "make "  # before a product's name, it names its first process
    is_tiny: bool = False  # all times and quantities are small and whole, so that whole plans are the best


class _Generator:
    def __init__(self, seed, features, shape):
        self.rng, self.features, self.tiny, self.horizon = (
            Random(seed),
            set(features),
            shape.is_tiny,
            shape.horizon,
        )
        self.made = list(shape.made) or [f"P{n}" for n in range(self.rng.randint(2, 5))]
        self.raws, self.verb = list(shape.raws), shape.verb
        self.plants = {
            plant: [f"{at}{n}" for n in range(2 if self.tiny else 3)] for plant, at in shape.plants
        }
        self.resources = ("crew",) if self.tiny else ("crew", "feed")
        self.tables = {name: [] for name in Tables.model_fields}

    def has(self, feature, chance=0.6):
        """A tiny network has so few rows that more of them take a feature."""
        return feature in self.features and self.rng.random() < (max(chance, 0.75) if self.tiny else chance)

    def rows(self, feature, chance):
        """Goes round once for each row to draw."""
        while self.has(feature, chance):
            yield
            if self.tiny:
                return

    def allows(self, structure):
        return not self.tiny or structure in self.features

    def number(self, usual, tiny):
        """From a range. Round half the time, so that events coincide."""
        if self.tiny:
            return self.rng.randint(*tiny)
        value = self.rng.uniform(*usual)
        return value if self.rng.random() < 0.5 else max(usual[0], round(value))

    def choice(self, usual, tiny=None):
        return self.rng.choice(tiny if self.tiny and tiny else usual)

    def add(self, table, **row):
        self.tables[table].append(row)
        return row

    def span(self, starts, repeats, longest):
        start, repeat = self.number(starts, (-1, self.horizon - 1)), self.choice(repeats, [None])
        return {"start": start, "end": start + self.number((1, longest(repeat)), (1, 2)), "repeat": repeat}

    def settings(self):
        """The usual period holds a clock change. The tiny one begins three hours before a Saturday."""
        start = "2027-01-08T21:00" if self.tiny else "2027-03-22T06:00"
        row = self.tables["settings"] = {"start": start, "horizon": self.horizon, "timezone": "Europe/Berlin"}
        if "discount" in self.features:
            row["discount"] = self.choice([0.0005, 0.01], [0.05, 0.3])
        if "review" in self.features:
            row["review_period"] = self.choice([24, 70, 100], [2, 3])
            if self.has("review"):
                row["review_start"] = self.number((-50, 150), (-2, 2))
        if "weights" in self.features:
            row |= {f"weight_{term}": self.choice([0, 0.5, 3]) for term in _TERMS}
        if "makespan" in self.features:
            row["weight_makespan"] = self.rng.randint(1, 6)
        if self.has("frozen"):
            row["frozen_until"] = self.number((0, 30), (0, 1))

    def product(self, name):
        number, horizon = self.number, self.horizon
        row = self.add("products", product=name, holding_cost=number((0, 2), (0, 300)) / 100)
        if self.has("stock"):
            row["initial_stock"] = number((0, 60), (0, 2))
        for _ in self.rows("stock", 0.4):
            quantity = number((1, 40), (1, 2))
            self.add(
                "receipts", product=name, quantity=quantity, time=number((-20, horizon + 20), (-1, horizon))
            )
        if name in self.raws and self.has("purchases"):
            row["purchase_lead"] = self.choice([number((0, 120), (2, 3)), 2 * horizon])
        if self.has("frozen", 0.3):
            row["frozen_until"] = number((0, 80), (0, 3))
        if self.has("targets"):
            row |= {"safety_stock": number((0, 40), (0, 2)), "deficit_cost": number((1, 9), (40, 160)) / 20}
            step = 1 if self.tiny else 10
            for start in self.rng.sample(range(-step, horizon, step), self.rng.randint(0, 2)):
                self.add("targets", product=name, start=start, quantity=number((0, 60), (0, 3)))
        if self.has("stores", 0.8):
            row |= {"store": "shed", "space": self.choice([1, 0.5, 2], [1])}
        if self.has("shelf_life"):
            self.perish(row)
        for _ in self.rows("lots", 0.6):
            lot = self.add(
                "lots", product=name, quantity=number((1, 30), (1, 2)), arrived=-number((0, 100), (0, 3))
            )
            row["initial_stock"] = row.get("initial_stock", 0) + lot["quantity"]
            self.perish(row)

    def perish(self, row):
        row |= {"shelf_life": self.number((20, 200), (1, 3)), "scrap_cost": self.number((0, 5), (0, 4))}

    def process(self, name, level):
        line = {"process": name, "role": "output"}
        self.add("bom", **line, product=self.made[level], fraction=self.choice([1, 0.8], [1]))
        if self.has("coproducts", 0.4):
            product = self.choice(self.made[: level + 1], self.made[:1])
            self.add("bom", **line, product=product, fraction=self.number((1, 5), (10, 10)) / 10)
        later, line = self.made[level + 1 :], {"process": name, "role": "input"}
        if self.tiny:
            inputs = later if later and self.allows("stages") else self.raws
        else:
            inputs = self.rng.choices([*later * 2, *self.raws], k=self.rng.randint(0, 2))
        for product in inputs:
            transfer = self.number((0, 12), (0, 1)) if self.has("transfers") else 0
            fraction = self.choice([0.5, 1, self.rng.uniform(0.2, 1.2)], [1])
            self.add("bom", **line, product=product, fraction=fraction, transfer_time=transfer)
        for number in range(
            1 + (self.allows("parallel") and not level) if self.tiny else self.rng.randint(1, 3)
        ):
            self.routing(f"{name}/{number}", name, self.facilities_for(level, number))

    def facilities_for(self, level, number):
        own = self.choice(list(self.plants.values()))
        if not self.tiny:
            return self.rng.sample(own, self.rng.randint(1, 2))
        if not level:
            return own[1:] if number else own[: 1 + self.allows("joint")]
        # Resources and exclusions bind only what could otherwise run at once.
        return own[1:] if {"resources", "exclusions"} & self.features or self.has("stages") else own[:1]

    def routing(self, name, process, facilities):
        number = self.number
        row = self.add("routings", routing=name, process=process, facilities=facilities, min_batches=1)
        row |= {"batch_size": number((5, 20), (1, 2)), "cycle_time": number((1, 6), (1, 2))}
        if self.allows("sizes"):
            row |= {
                "min_batches": self.rng.randint(1, 2 if self.tiny else 3),
                "flow_time": number((0, 4), (0, 1)),
            }
        if self.allows("setups"):
            row |= {key: number((0, 4), (0, 1)) for key in ("setup_time", "cleanup_time")}
        row["batch_cost"] = number((0, 4), (0, 3))
        if self.allows("setups"):
            row |= {key: number((0, 40), (0, 6)) for key in ("setup_cost", "cleanup_cost")}
        if self.allows("sizes"):
            row["campaign_cost"] = number((0, 40), (0, 5))
        if self.has("continuous", 0.8):
            row |= {"batch_size": self.choice([0.25, 0.5, 0.7]), "cycle_time": self.choice([0.25, 0.25, 0.2])}
        if self.has("learning"):
            row["first_cycles"] = [number((1, 9), (1, 3)) for _ in range(self.rng.randint(1, 3))]
        if self.has("max_batches"):
            more = self.rng.randint(0, 1 if self.tiny else 3)
            row["max_batches"] = row["min_batches"] + more + 100 * (row["batch_size"] < 1)
        if self.has("weekdays", 0.4):
            row["start_days"] = self.choice([WORKDAYS, "Tue|Sat"])
        for resource in self.resources:
            if self.has("resources"):
                self.add(
                    "resource_use", routing=name, resource=resource, amount=self.choice([1, 2, 2.5], [1, 2])
                )

    def facility(self, name, plant):
        row = self.add("facilities", facility=name, plant=plant)
        if self.has("changeovers", 0.8) or self.has("shutdowns"):
            row |= {"matrix": self.choice(["colour", "size"]), "initial_family": self.choice(["", "x"])}
        kinds = {
            "downtimes": {},
            "shutdowns": {"family": "clean"},
            "overtime": {"overtime_cost": self.number((1, 9), (1, 9))},
            "pauses": {"pauses": True},
        }
        for feature, kind in kinds.items():
            for _ in self.rows(feature, 0.5):
                span = self.span(
                    (-30, 160), [None, "weekly", "weekly", "daily"], lambda r: 4 if r == "daily" else 30
                )
                self.add("downtimes", facility=name, **span, **kind)

    def matrix(self, matrix, processes):
        for process in processes:
            if self.rng.random() < 0.8:
                self.add("families", process=process, matrix=matrix, family=self.choice("xyz"))
        families = ["x", "y", "z", "clean", "*"]
        for old, new in ((old, new) for old in families for new in families):
            if self.rng.random() < 0.4:
                cells = {"time": self.number((0, 8), (0, 1)), "cost": self.number((0, 50), (0, 8))}
                days = WORKDAYS if self.has("weekdays", 0.4) else ""
                self.add("changeovers", matrix=matrix, **{"from": old, "to": new}, **cells, start_days=days)

    def demand(self, place):
        wanted = self.made[:2] * 3 + self.made + self.raws * self.has("purchases")
        product = self.choice(wanted, [[self.made[0]], wanted, self.made[1:]][place] if self.tiny else None)
        row = self.add("demands", demand=f"D{place}", product=product, quantity=self.number((0, 60), (1, 3)))
        row["due"] = self.number((-10, self.horizon + 20), (2, self.horizon))
        row |= {"late_cost": self.choice([0, 0.1, 1], [0, 1, 4]), "unmet_cost": 500}
        if self.tiny or self.has("deadlines"):
            row["deadline"] = row["due"] + self.choice([0, 30], [0])
            row["unmet_cost"] = self.choice([2, 50, 1e6], [15, 40, 1e6])
        if self.has("lateness"):
            row["due"] -= self.rng.randint(1, 3)
        if self.has("early"):
            row["early_cost"] = self.number((1, 9), (50, 250)) / 50
        if self.has("promises", 0.4):
            row["promised"] = row["due"] + self.choice([0, 0, 20], [0, 1])

    def stores_and_resources(self):
        self.add(
            "stores",
            store="shed",
            capacity=self.number((0, 80), (0, 2)),
            overflow_cost=4 if self.tiny else 0.1,
        )
        for resource in self.resources:
            self.add("resources", resource=resource, capacity=self.choice([2.5, 4], [2, 3]))
            for _ in self.rows("resources", 0.4):
                span = self.span((0, 100), [None, "weekly", "daily"], lambda _: 12)
                self.add(
                    "resource_limits", resource=resource, **span, capacity=self.choice([0, 2, 6], [0, 1, 4])
                )

    def exclusions(self, routings):
        pairs = (sorted(self.rng.sample(routings, 2)) for _ in range(4) if self.has("exclusions"))
        for routing, other in dict.fromkeys(map(tuple, pairs)):
            self.add("exclusions", routing=routing, other=other)

    def mandate(self, product):
        least = self.choice([0, self.number((1, 60), (1, 2))])
        most = self.choice([None, least + self.number((10, 60), (1, 1))])
        self.add(
            "mandates",
            product=product,
            by=self.number((20, 300), (3, self.horizon)),
            at_least=least,
            at_most=most,
        )

    def fixed(self, routings):
        """With `conflicts`, so many that they clash."""
        is_crowded = "conflicts" in self.features
        for number in range(5 if is_crowded else ("fixed" in self.features) * (1 if self.tiny else 2)):
            start = self.number((-20, 80) if is_crowded else (-15, 15), (-3, self.horizon + 1))
            start += 0 if is_crowded else self.number((50, 400), (0, 0)) * number
            routing, batches = self.choice(routings), self.rng.randint(1, 2) if self.tiny else 3
            self.add("fixed", campaign=f"C000{number}", routing=routing, start=start, batches=batches)

    def network(self):
        self.settings()
        for name in self.made + self.raws:
            self.product(name)
        processes = []
        for level, name in enumerate(self.made):
            for process in [self.verb + name, f"remake {name}"][: 1 + self.has("alternatives")]:
                self.process(process, level)
                processes.append(process)
        for plant, facilities in self.plants.items():
            for name in facilities:
                self.facility(name, plant)
        for matrix in sorted({row["matrix"] for row in self.tables["facilities"] if "matrix" in row}):
            self.matrix(matrix, processes)
        for place in range(3 if self.tiny else self.rng.randint(1, 9)):
            self.demand(place)
        self.stores_and_resources()
        self.exclusions(routings := [row["routing"] for row in self.tables["routings"]])
        for product in self.made:
            if self.has("mandates", 0.5):
                self.mandate(product)
        self.fixed(routings)
        draw_rules(self)
        return Network(Tables.model_validate(self.tables))


def random_network(seed, features=None, shape=None, rules=()):
    """Without `features`, each is drawn with a chance that is itself drawn. `rules` are added to them."""
    if features is None:
        rng = Random(-seed)
        chance = rng.choice([0.15, 0.4, 0.8])
        features = [feature for feature in FEATURES if rng.random() < chance]
    return _Generator(seed, [*features, *rules], shape or Shape()).network()


def mixed_network(seed, rules=NEW_RULES, features=None, shape=None):
    """`random_network` with a random mix of the rules, at least one."""
    rng = Random(f"rules {seed}")
    chance = rng.choice([0.15, 0.4, 0.8])
    drawn = [rule for rule in rules if rng.random() < chance] or [rng.choice(rules)]
    return random_network(seed, features, shape, drawn)


def tiny_network(seed, features=None, horizon=5):
    """Small enough to try all of its plans."""
    if features is None:
        features = Random(seed).sample(TINY_FEATURES, 4 + seed % 9)
    shape = Shape(("A", "B"), ("raw",), (("works", "F"),), horizon, is_tiny=True)
    return random_network(f"{seed} {sorted(features)}", features, shape)


def tiny_networks(number, features=None, horizon=5):
    """The first so many whose fixed campaign, if any, has its facility."""
    drawn = (tiny_network(seed, features, horizon) for seed in count())
    return list(islice(filter(_has_no_clash, drawn), number))


def _has_no_clash(network):
    warnings = check(network, Plan(campaigns=tuple(network.fixed.values()))).warnings
    return all(warning.rule == "stock" for warning in warnings)

"""Seeded small networks that draw the model's features, alone or mixed."""

from datetime import datetime
from random import Random

from domain.model.network import Network
from domain.model.tables import Tables

FEATURES = (
    "discount",
    "review",
    "weights",
    "coproducts",
    "alternatives",
    "transfers",
    "stock",
    "purchases",
    "frozen",
    "downtimes",
    "fixed",
    "conflicts",
    "changeovers",
    "shutdowns",
    "weekdays",
    "overtime",
    "resources",
    "exclusions",
    "targets",
    "stores",
    "shelf_life",
    "early",
    "learning",
    "max_batches",
    "deadlines",
    "mandates",
    "continuous",
    "pauses",
    "lots",
    "promises",
)
HORIZON = 400
WORKDAYS = "Mon|Tue|Wed|Thu|Fri"


class _Drawer:
    def __init__(self, seed, features):
        self.rng = Random(seed)
        self.features = set(features)
        self.made = [f"P{n}" for n in range(self.rng.randint(2, 5))]
        self.raws = ["R0", "R1"]
        self.facilities = {f"F{plant}{n}": f"plant {plant}" for plant in "ab" for n in range(3)}
        self.tables = {name: [] for name in Tables.model_fields}

    def has(self, feature, chance=0.6):
        return feature in self.features and self.rng.random() < chance

    def number(self, low, high):
        """Round half the time, so that events coincide."""
        value = self.rng.uniform(low, high)
        return value if self.rng.random() < 0.5 else max(low, round(value))

    def add(self, table, **row):
        self.tables[table].append(row)
        return row

    def settings(self):
        settings = {"start": datetime(2027, 3, 22, 6), "horizon": HORIZON, "timezone": "Europe/Berlin"}
        if "discount" in self.features:
            settings["discount"] = self.rng.choice([0.0005, 0.01])
        if "review" in self.features:
            settings["review_period"] = self.rng.choice([24, 70, 100])
            if self.has("review"):
                settings["review_start"] = self.number(-50, 150)
        if "weights" in self.features:
            terms = (
                "holding",
                "late",
                "unmet",
                "setup",
                "run",
                "changeover",
                "overtime",
                "makespan",
                "scrap",
            )
            settings |= {f"weight_{term}": self.rng.choice([0, 0.5, 3]) for term in terms}
        if self.has("frozen"):
            settings["frozen_until"] = self.number(0, 30)
        self.tables["settings"] = settings

    def product(self, name):
        row = self.add("products", product=name, holding_cost=self.number(0, 2) / 100)
        if self.has("stock"):
            row["initial_stock"] = self.number(0, 60)
        while self.has("stock", 0.4):
            self.add(
                "receipts", product=name, quantity=self.number(1, 40), time=self.number(-20, HORIZON + 20)
            )
        if name in self.raws and self.has("purchases"):
            row["purchase_lead"] = self.rng.choice([self.number(0, 120), 2 * HORIZON])
        if self.has("frozen", 0.3):
            row["frozen_until"] = self.number(0, 80)
        if self.has("targets"):
            row |= {"safety_stock": self.number(0, 40), "deficit_cost": self.number(1, 9) / 20}
            for start in self.rng.sample(range(-10, HORIZON, 10), self.rng.randint(0, 2)):
                self.add("targets", product=name, start=start, quantity=self.number(0, 60))
        if self.has("stores", 0.8):
            row |= {"store": "shed", "space": self.rng.choice([1, 0.5, 2])}
        if self.has("shelf_life"):
            row |= {"shelf_life": self.number(20, 200), "scrap_cost": self.number(0, 5)}
        while self.has("lots"):
            lot = self.add("lots", product=name, quantity=self.number(1, 30), arrived=-self.number(0, 100))
            row["initial_stock"] = row.get("initial_stock", 0) + lot["quantity"]
            row |= {"shelf_life": self.number(20, 200), "scrap_cost": self.number(0, 5)}

    def process(self, name, level):
        self.add(
            "bom", process=name, product=self.made[level], role="output", fraction=self.rng.choice([1, 0.8])
        )
        if self.has("coproducts", 0.4):
            product = self.rng.choice(self.made[: level + 1])
            self.add("bom", process=name, product=product, role="output", fraction=self.number(1, 5) / 10)
        for product in self.rng.choices([*self.made[level + 1 :] * 2, *self.raws], k=self.rng.randint(0, 2)):
            transfer = self.number(0, 12) if self.has("transfers") else 0
            fraction = self.rng.choice([0.5, 1, self.rng.uniform(0.2, 1.2)])
            self.add(
                "bom", process=name, product=product, role="input", fraction=fraction, transfer_time=transfer
            )
        for number in range(self.rng.randint(1, 3)):
            self.routing(f"{name}/{number}", name)

    def routing(self, name, process):
        plant = self.rng.choice(["plant a", "plant b"])
        own = [facility for facility, at in self.facilities.items() if at == plant]
        row = self.add(
            "routings", routing=name, process=process, facilities=self.rng.sample(own, self.rng.randint(1, 2))
        )
        row |= {
            "batch_size": self.number(5, 20),
            "cycle_time": self.number(1, 6),
            "min_batches": self.rng.randint(1, 3),
        }
        row |= {key: self.number(0, 4) for key in ("flow_time", "setup_time", "cleanup_time", "batch_cost")}
        row |= {key: self.number(0, 40) for key in ("setup_cost", "cleanup_cost", "campaign_cost")}
        if self.has("continuous", 0.8):
            row |= {
                "batch_size": self.rng.choice([0.25, 0.5, 0.7]),
                "cycle_time": self.rng.choice([0.25, 0.25, 0.2]),
            }
        if self.has("learning"):
            row["first_cycles"] = [self.number(1, 9) for _ in range(self.rng.randint(1, 3))]
        if self.has("max_batches"):
            row["max_batches"] = row["min_batches"] + self.rng.randint(0, 3) + 100 * (row["batch_size"] < 1)
        if self.has("weekdays", 0.4):
            row["start_days"] = self.rng.choice([WORKDAYS, "Tue|Sat"])
        for resource in ("crew", "feed"):
            if self.has("resources"):
                self.add("resource_use", routing=name, resource=resource, amount=self.rng.choice([1, 2, 2.5]))

    def facility(self, name):
        row = self.add("facilities", facility=name, plant=self.facilities[name])
        if self.has("changeovers", 0.8) or self.has("shutdowns"):
            row |= {
                "matrix": self.rng.choice(["colour", "size"]),
                "initial_family": self.rng.choice(["", "x"]),
            }
        kinds = {
            "downtimes": {},
            "shutdowns": {"family": "clean"},
            "overtime": {"overtime_cost": self.number(1, 9)},
            "pauses": {"pauses": True},
        }
        for feature, kind in kinds.items():
            while self.has(feature, 0.5):
                start, repeat = self.number(-30, 160), self.rng.choice([None, "weekly", "weekly", "daily"])
                end = start + self.number(1, 4 if repeat == "daily" else 30)
                self.add("downtimes", facility=name, start=start, end=end, repeat=repeat, **kind)

    def matrix(self, matrix, processes):
        for process in processes:
            if self.rng.random() < 0.8:
                self.add("families", process=process, matrix=matrix, family=self.rng.choice("xyz"))
        for old in ["x", "y", "z", "clean", "*"]:
            for new in ["x", "y", "z", "clean", "*"]:
                if self.rng.random() < 0.4:
                    row = self.add(
                        "changeovers", matrix=matrix, to=new, time=self.number(0, 8), cost=self.number(0, 50)
                    )
                    row |= {"from": old, "start_days": WORKDAYS if self.has("weekdays", 0.4) else ""}

    def demand(self, name):
        product = self.rng.choice(self.made[:2] * 3 + self.made + self.raws * self.has("purchases"))
        row = self.add("demands", demand=name, product=product, quantity=self.number(0, 60))
        row |= {
            "due": self.number(-10, HORIZON + 20),
            "late_cost": self.rng.choice([0, 0.1, 1]),
            "unmet_cost": 500,
        }
        if self.has("deadlines"):
            row |= {
                "deadline": row["due"] + self.rng.choice([0, 30]),
                "unmet_cost": self.rng.choice([2, 50, 1e6]),
            }
        if self.has("early"):
            row["early_cost"] = self.number(1, 9) / 50
        if self.has("promises", 0.4):
            row["promised"] = row["due"] + self.rng.choice([0, 0, 20])

    def shared_things(self):
        routings = [row["routing"] for row in self.tables["routings"]]
        self.add("stores", store="shed", capacity=self.number(0, 80), overflow_cost=0.1)
        for resource in ("crew", "feed"):
            self.add("resources", resource=resource, capacity=self.rng.choice([2.5, 4]))
            while self.has("resources", 0.4):
                start, repeat = self.number(0, 100), self.rng.choice([None, "weekly", "daily"])
                limit = {
                    "start": start,
                    "end": start + self.number(1, 12),
                    "capacity": self.rng.choice([0, 2, 6]),
                }
                self.add("resource_limits", resource=resource, repeat=repeat, **limit)
        for pair in {
            tuple(sorted(self.rng.sample(routings, 2))): None for _ in range(4) if self.has("exclusions")
        }:
            self.add("exclusions", routing=pair[0], other=pair[1])
        for product in self.made:
            if self.has("mandates", 0.5):
                least = self.rng.choice([0, self.number(1, 60)])
                most = self.rng.choice([None, least + self.number(10, 60)])
                self.add("mandates", product=product, by=self.number(20, 300), at_least=least, at_most=most)
        fixed = 5 if "conflicts" in self.features else 2 if "fixed" in self.features else 0
        for number in range(fixed):
            start = (
                self.number(-20, 80) if fixed == 5 else self.number(-15, 15) + self.number(50, 400) * number
            )
            self.add(
                "fixed", campaign=f"C000{number}", routing=self.rng.choice(routings), start=start, batches=3
            )

    def draw(self):
        self.settings()
        for name in self.made + self.raws:
            self.product(name)
        processes = []
        for level, name in enumerate(self.made):
            for process in [f"make {name}", f"remake {name}"][: 1 + self.has("alternatives")]:
                self.process(process, level)
                processes.append(process)
        for name in self.facilities:
            self.facility(name)
        for matrix in sorted({row["matrix"] for row in self.tables["facilities"] if "matrix" in row}):
            self.matrix(matrix, processes)
        for number in range(self.rng.randint(1, 9)):
            self.demand(f"D{number}")
        self.shared_things()
        return Network(Tables.model_validate(self.tables))


def random_network(seed, features=None):
    """Without `features`, each is drawn with a chance that is itself drawn."""
    if features is None:
        rng = Random(-seed)
        chance = rng.choice([0.15, 0.4, 0.8])
        features = [feature for feature in FEATURES if rng.random() < chance]
    return _Drawer(seed, features).draw()

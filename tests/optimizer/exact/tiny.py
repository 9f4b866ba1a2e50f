"""Seeded networks that are small enough to enumerate, with all times in whole hours."""

from datetime import datetime
from itertools import count, islice
from random import Random

from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import Tables
from domain.model.validation import validate
from domain.rules import check

FEATURES = (
    "stages",
    "parallel",
    "joint",
    "coproducts",
    "setups",
    "changeovers",
    "shutdowns",
    "downtimes",
    "overtime",
    "weekdays",
    "sizes",
    "learning",
    "resources",
    "exclusions",
    "fixed",
    "frozen",
    "stock",
    "purchases",
    "targets",
    "stores",
    "shelf_life",
    "early",
    "lateness",
    "mandates",
    "review",
    "discount",
    "weights",
    "makespan",
)
_TERMS = ("holding", "deficit", "late", "unmet", "setup", "cleanup", "changeover", "run", "overtime", "scrap")


class _Drawer:
    """Quantities are whole too, so that whole deliveries are among the best."""

    def __init__(self, seed, features, horizon):
        self.rng, self.features, self.horizon = Random(f"{seed} {sorted(features)}"), features, horizon
        self.tables = {table: [] for table in Tables.model_fields}
        self.whole, self.pick = self.rng.randint, self.rng.choice

    def has(self, feature, chance=0.75):
        return feature in self.features and self.rng.random() < chance

    def add(self, table, **row):
        self.tables[table].append(row)
        return row

    def span(self):
        start = self.whole(-1, self.horizon - 1)
        return {"start": start, "end": start + self.whole(1, 2)}

    def settings(self):
        settings = {"start": datetime(2027, 1, 8, 21), "horizon": self.horizon}  # three hours before Saturday
        optional = {
            "review": {"review_period": self.whole(2, 3)},
            "discount": {"discount": self.pick([0.05, 0.3])},
            "makespan": {"weight_makespan": self.whole(1, 6)},
            "weights": {f"weight_{term}": self.pick([0, 0.5, 2]) for term in self.rng.sample(_TERMS, 5)},
            "frozen": {"frozen_until": self.whole(0, 1)},
        }
        for feature, keys in optional.items():
            settings |= keys if feature in self.features else {}
        self.tables["settings"] = settings

    def product(self, name):
        row = self.add("products", product=name, holding_cost=self.whole(0, 3))
        if self.has("stock") or (name == "raw" and self.has("purchases")):
            row["initial_stock"] = self.whole(0, 2)
            self.add("receipts", product=name, quantity=self.whole(1, 2), time=self.whole(-1, self.horizon))
        if name == "raw" and self.has("purchases"):
            row["purchase_lead"] = self.pick([2, 3, 99])
        if self.has("frozen", 0.4):
            row["frozen_until"] = self.whole(1, 3)
        if self.has("targets"):
            row |= {"safety_stock": self.whole(0, 2), "deficit_cost": self.whole(2, 8)}
            self.add("targets", product=name, start=self.whole(-1, self.horizon), quantity=self.whole(0, 3))
        if self.has("stores"):
            row["store"] = "shed"
        if self.has("shelf_life"):
            row |= {"shelf_life": self.whole(1, 3), "scrap_cost": self.whole(0, 4)}
        if name != "raw" and self.has("mandates"):
            least = self.whole(0, 2)
            most = self.pick([None, least + 1])
            self.add("mandates", product=name, by=self.whole(3, self.horizon), at_least=least, at_most=most)

    def process(self, name, source):
        self.add("bom", process=name, product=name, role="output", fraction=1)
        self.add(
            "bom",
            process=name,
            product=source,
            role="input",
            fraction=1,
            transfer_time=int(self.has("stages", 0.3)),
        )
        if name == "B" and self.has("coproducts", 1):
            self.add("bom", process=name, product="A", role="output", fraction=1)

    def routing(self, name, process, facilities):
        row = self.add("routings", routing=name, process=process, facilities=facilities)
        row |= {
            "batch_size": self.whole(1, 2),
            "cycle_time": self.pick([1, 2, 2]),
            "batch_cost": self.whole(0, 3),
        }
        if self.has("setups"):
            row |= {key: self.whole(0, 1) for key in ("setup_time", "cleanup_time")}
            row |= {key: self.whole(0, 6) for key in ("setup_cost", "cleanup_cost")}
        if self.has("sizes"):
            least = self.whole(1, 2)
            row |= {"min_batches": least, "max_batches": self.pick([0, least, least + 1])}
            row |= {"campaign_cost": self.whole(0, 5), "flow_time": self.whole(0, 1)}
        if self.has("learning"):
            row["first_cycles"] = self.pick([[2], [3], [2, 2], [1]])
        if self.has("weekdays", 0.5):
            row["start_days"] = self.pick(["Fri", "Sat"])
        if self.has("resources", 0.9):
            self.add("resource_use", routing=name, resource="crew", amount=self.whole(1, 2))

    def facility(self, name):
        row = self.add("facilities", facility=name, plant="works")
        if {"changeovers", "shutdowns"} & {*self.features} and (name == "F" or self.rng.random() < 0.5):
            row |= {"matrix": "m", "initial_family": self.pick(["", "A", "B"])}
        kinds = {
            "downtimes": {},
            "shutdowns": {"family": "clean"},
            "overtime": {"overtime_cost": self.whole(1, 9)},
        }
        for feature, kind in kinds.items():
            if self.has(feature):
                self.add("downtimes", facility=name, **self.span(), **kind)

    def matrix(self):
        pairs = [(old, new) for old in ("A", "B", "clean", "*") for new in ("A", "B", "clean", "*")]
        for old, new in self.rng.sample(pairs, 7):
            days = self.pick(["Fri", "Sat"]) if self.has("weekdays", 0.4) else ""
            cells = {"from": old, "to": new, "time": self.whole(0, 1), "cost": self.whole(0, 8)}
            self.add("changeovers", matrix="m", start_days=days, **cells)
        if self.rng.random() < 0.2:
            self.add("families", process="B", matrix="m", family="A")

    def demand(self, name, product):
        due = self.whole(2, self.horizon)
        row = self.add("demands", demand=name, product=product, quantity=self.whole(1, 3), due=due)
        row |= {"deadline": due, "unmet_cost": self.pick([15, 40, 1e6])}
        if self.has("lateness"):
            row |= {"due": due - self.whole(1, 3), "late_cost": self.whole(0, 4)}
        if self.has("early"):
            row["early_cost"] = self.whole(1, 5)

    def shared_things(self):
        names = [row["routing"] for row in self.tables["routings"]]
        self.add("stores", store="shed", capacity=self.whole(0, 2), overflow_cost=4)
        self.add("resources", resource="crew", capacity=self.whole(2, 3))
        if self.has("resources"):
            self.add("resource_limits", resource="crew", capacity=self.pick([0, 1, 4]), **self.span())
        if self.has("exclusions", 1):
            self.add("exclusions", routing="a", other="b")
        if self.has("fixed", 1):
            start = self.pick([-3, -2, -1, 2, 3, self.horizon - 1, self.horizon + 1])
            self.add(
                "fixed", campaign="C0001", routing=self.pick(names), start=start, batches=self.whole(1, 2)
            )

    def draw(self):
        self.settings()
        for name in ("A", "B", "raw"):
            self.product(name)
        self.process("A", "B" if self.has("stages", 1) else "raw")
        self.process("B", "raw")
        is_apart = {"resources", "exclusions"} & {*self.features} or self.has("stages", 0.5)
        self.routing("a", "A", ["F", "G"] if self.has("joint", 1) else ["F"])
        self.routing("b", "B", ["G"] if is_apart else ["F"])
        if self.has("parallel", 1):
            self.routing("a2", "A", ["G"])
        self.facility("F")
        self.facility("G")
        if "matrix" in self.tables["facilities"][0]:
            self.matrix()
        for number, product in enumerate(["A", "A", "B"] + ["raw"] * self.has("purchases", 0.4)):
            self.demand(f"D{number}", product)
        self.shared_things()
        tables = Tables.model_validate(self.tables)
        validate(tables)
        return Network(tables)


def tiny_network(seed, features=None, horizon=5):
    if features is None:
        features = Random(seed).sample(FEATURES, 4 + seed % 9)
    return _Drawer(seed, features, horizon).draw()


def tiny_networks(number, features=None, horizon=5):
    """The first so many whose fixed campaign, if any, has its facility. The method refuses the others."""
    drawn = (tiny_network(seed, features, horizon) for seed in count())
    return list(islice(filter(_has_no_clash, drawn), number))


def _has_no_clash(network):
    warnings = check(network, Plan(campaigns=tuple(network.fixed.values()))).warnings
    return all(warning.rule == "stock" for warning in warnings)

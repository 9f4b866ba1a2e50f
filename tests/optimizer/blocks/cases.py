"""Seeded lines for block planning, with the named variants switched on."""

from random import Random

from domain.model.network import Network
from domain.model.tables import Tables
from domain.model.validation import validate
from optimizer.methods import search
from optimizer.mip.blocks.lines import lines_of
from optimizer.mip.blocks.model import BlockModel
from optimizer.options import SearchOptions

VARIANTS = (
    "rigid",
    "flexible",
    "major_setup",
    "changeovers",
    "required",
    "repeated",
    "campaign_sizes",
    "parallel",
    "choice",
    "backorders",
    "shelf_life",
    "makespan",
    "continuous",
    "downtime",
    "cleaning",
    "fixed",
    "safety_stock",
    "material",
    "mandate",
    "frozen",
)


def solved(network, **options):
    return search(network, SearchOptions(method="blocks", **options), lambda _: None, lambda: False)


def model_of(network):
    period = network.settings.block_period
    return BlockModel(network, lines_of(network, period, lambda: False), period, lambda _: None)


class _Drawer:
    """With `tiny`, every figure is whole and the periods are four hours long."""

    def __init__(self, seed, variants, tiny):
        self.rng, self.variants, self.tiny = Random(seed), set(variants), tiny
        self.period, self.periods = (4, 2) if tiny else (12, 3)
        self.horizon = self.period * self.periods
        self.products = ["a", "b"] if tiny else ["a", "b", "c"]
        self.settings = {"start": "2027-01-04", "horizon": self.horizon, "block_period": self.period}
        self.tables = {name: [] for name in Tables.model_fields if name != "settings"}

    def figure(self, low, high):
        return self.rng.randint(low, high) if self.tiny else round(self.rng.uniform(low, high), 1)

    def add(self, table, **row):
        self.tables[table].append(row)
        return row

    def line(self, name, products):
        self.add("facilities", facility=name, plant="works")
        for product in products:
            self.add(
                "routings",
                routing=f"{product} on {name}",
                process=product,
                facilities=name,
                batch_size=2,
                cycle_time=self.rng.choice([1, 1, 2]) if self.tiny else self.figure(1, 3),
                setup_time=self.figure(0, 1),
                setup_cost=self.figure(1, 12),
                cleanup_cost=self.figure(0, 3),
                batch_cost=self.figure(0, 2),
            )
        self.block(name, name, products)

    def block(self, block, line, products):
        for position, product in enumerate(products):
            self.add("blocks", block=block, position=position, routing=f"{product} on {line}")

    def network(self):
        for product in self.products:
            stock = self.rng.choice([0, 0, 1])
            self.add("products", product=product, holding_cost=self.figure(1, 3) / 4, initial_stock=stock)
            self.add("bom", process=product, product=product, role="output", fraction=1)
            for number in range(1, self.periods + 1):
                due = number * self.period - self.rng.choice([0, 0, 1])
                terms = {"quantity": self.figure(1, 3 if self.tiny else 6), "unmet_cost": self.figure(20, 40)}
                self.add(
                    "demands", demand=f"{product}{number}", product=product, due=due, deadline=due, **terms
                )
        self.line("L1", self.products)
        self.settings["review_period"] = self.period
        for variant in VARIANTS:
            if variant in self.variants:
                getattr(self, variant)()
        validate(tables := Tables(settings=self.settings, **self.tables))
        return Network(tables)

    def rigid(self):
        self.tables["routings"][0] |= {"cleanup_time": self.figure(0, 1), "campaign_cost": 2}

    def flexible(self):
        self.settings["block_lead"] = self.rng.choice([self.period // 2, self.horizon])
        for demand in self.tables["demands"][self.periods - 1 :: self.periods]:
            demand["quantity"] += 2

    def major_setup(self):
        self.settings["block_setup_time"] = self.figure(1, 1 if self.tiny else 3)

    def changeovers(self):
        self.tables["facilities"][0] |= {"matrix": "m", "initial_family": self.rng.choice(["", "a", "b"])}
        for old in [*self.products, "clean"]:
            for new in [*self.products, "clean"]:
                if old != new or self.rng.random() < 0.3:
                    cells = {"from": old, "to": new, "time": self.figure(0, 1), "cost": self.figure(0, 9)}
                    self.add("changeovers", matrix="m", **cells)
        if not self.tiny and self.rng.random() < 0.5:
            self.add("families", process="b", matrix="m", family="a")

    def required(self):
        self.rng.choice(self.tables["blocks"])["min_batches"] = self.rng.randint(1, 2)

    def repeated(self):
        self.add("blocks", block="L1", position=9, routing="a on L1")

    def campaign_sizes(self):
        self.tables["routings"][0] |= {"min_batches": 2, "cycle_time": 1}
        self.tables["routings"][1] |= {"max_batches": self.rng.randint(1, 2), "flow_time": self.figure(0, 1)}

    def parallel(self):
        self.line("L2", self.products[1:])
        self.tables["routings"][-1] |= {"batch_size": 3, "cycle_time": 3}

    def choice(self):
        if self.rng.random() < 0.5:
            self.tables["blocks"].pop(0)
        self.block("other", "L1", self.products[::-1][self.rng.randint(0, 1) :])

    def backorders(self):
        for demand in self.tables["demands"][:: self.periods]:
            demand |= {
                "deadline": None,
                "late_cost": self.figure(1, 4) / 4,
                "quantity": demand["quantity"] + 1,
            }

    def shelf_life(self):
        for product in self.tables["products"]:
            product |= {"shelf_life": self.figure(2, self.period + 2), "scrap_cost": self.figure(0, 4)}

    def makespan(self):
        self.settings |= {"weight_makespan": 3, "weight_holding": 0}

    def continuous(self):
        del self.settings["review_period"]

    def downtime(self):
        start = self.figure(1, self.horizon - 2)
        self.add("downtimes", facility="L1", start=start, end=start + 1)

    def cleaning(self):
        if "changeovers" not in self.variants:
            self.changeovers()
        start = self.figure(3, self.horizon - 2)
        self.add("downtimes", facility="L1", start=start, end=start + 1, family="clean")

    def fixed(self):
        start = self.rng.choice([-1, 2, self.period + 1])
        self.add("fixed", campaign="C0001", routing="a on L1", start=start, batches=1)

    def safety_stock(self):
        self.tables["products"][0] |= {"safety_stock": 2, "deficit_cost": self.figure(1, 3), "store": "shed"}
        self.add("targets", product="a", start=self.period + 1, quantity=self.figure(0, 3))
        self.add("receipts", product="a", quantity=1, time=self.figure(1, self.horizon))
        self.add("stores", store="shed", capacity=1, overflow_cost=self.figure(1, 2) / 2)

    def material(self):
        stock = {"initial_stock": self.figure(2, 5), "holding_cost": self.rng.choice([0, 0.5])}
        stock |= self.rng.choice(
            [{}, {"safety_stock": 2, "deficit_cost": 1}, {"shelf_life": self.period + 1}]
        )
        self.add("products", product="raw", purchase_lead=self.figure(0, self.horizon + 2), **stock)
        self.add("receipts", product="raw", quantity=2, time=self.figure(1, self.horizon))
        self.add("bom", process="b", product="raw", role="input", fraction=1, transfer_time=self.figure(0, 1))

    def mandate(self):
        self.add("mandates", product="a", by=self.horizon - 1, at_least=2, at_most=self.figure(4, 5))

    def frozen(self):
        self.tables["products"][1]["frozen_until"] = self.figure(1, self.period + 1)


def drawn(seed, *variants, tiny=False):
    return _Drawer(seed, variants, tiny).network()

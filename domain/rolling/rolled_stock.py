"""The stock at the new start, as the rows that the rolled network opens with."""

from collections import defaultdict

from domain.live.pending_output import INSTANT, vessel_name, vessel_rows
from domain.model.plan import Campaign
from domain.model.tables import Facility, FixedCampaign, Lot, Row, SiteStock
from domain.rolling.balance import MaterialBalance, balance_of, is_in_vessel
from domain.rules.schedule import Schedule


class RolledStock:
    """Every stock point's balance and lots at the cut, and what is still in the vessels."""

    def __init__(self, schedule: Schedule, cut: float) -> None:
        self._schedule, self._network, self._cut = schedule, schedule.network, cut
        self.balances: list[MaterialBalance] = []
        self.vessels: defaultdict[str, dict[str, float]] = defaultdict(dict)  # by campaign and product
        self._lots: list[Row] = []
        self._filled: dict[str, float] = {}  # when each vessel's contents were made
        for product, row in self._network.products.items():
            for site in schedule.ledgers(product):
                balance, lots = balance_of(schedule, product, site, cut)
                self.balances.append(balance)
                ages = defaultdict[float, float](float)
                for lot in lots:
                    if is_in_vessel(schedule, product, lot):
                        contents = self.vessels[lot.maker]
                        contents[product] = contents.get(product, 0.0) + lot.quantity
                        self._filled[lot.maker] = lot.born
                    elif row.shelf_life:
                        ages[lot.born] += lot.quantity
                youngest_first = sorted(ages.items(), reverse=True)
                self._lots += [
                    Lot(product=product, site=site, quantity=q, arrived=at) for at, q in youngest_first
                ]

    def tables(self) -> dict[str, list[Row]]:
        """With times in hours after the old start. A site that has come by some stock gets a row."""
        tables, closing = self._network.tables, {(b.product, b.site): b.closing for b in self.balances}
        sited = {(row.product, row.site): row for row in tables.stocks}
        for (product, site), quantity in closing.items():
            if site and quantity:
                sited.setdefault((product, site), SiteStock(product=product, site=site))
        return {
            "products": [
                row.model_copy(update={"initial_stock": closing.get((row.product, ""), 0.0)})
                for row in tables.products
            ],
            "stocks": [row.model_copy(update={"initial_stock": closing[at]}) for at, row in sited.items()],
            "lots": self._lots,
        }

    def add_vessels(self, tables: dict[str, list[Row]]) -> list[Campaign]:
        """Adds the full vessels to the rolled tables, and returns them as campaigns of the rolled plan."""
        schedule, added, full = self._schedule, [], set[str]()
        ordered = sorted(self.vessels, key=lambda name: (self._filled[name], schedule.campaigns[name].order))
        for place, name in enumerate(ordered):
            campaign, contents = schedule.campaigns[name], self.vessels[name]
            has_cleanup = schedule.placement(name).run.has_cleanup
            own, rows = vessel_rows(self._network, campaign, contents, has_cleanup=has_cleanup)
            # All end at hour 0 within the tolerance, and the oldest first, as it is drawn from first.
            start = -INSTANT * (1 + (len(ordered) - 1 - place) / len(ordered))
            cells = {"campaign": vessel_name(campaign), "routing": own.routing, "batches": 1}
            age = self._filled[name] - self._cut
            fixed = FixedCampaign.model_validate(cells | {"start": start, "aged_from": age})
            for table, row in [*rows, ("fixed", fixed)]:
                tables[table].append(row)
            hold = max(0.0, campaign.emptied - self._cut)
            added.append(Campaign.model_validate(cells | {"start_hour": start, "hold": hold}))
            full.update(own.facilities)
        tables["facilities"] = [  # no changeover leads to a vessel that is full already
            row.model_copy(update={"initial_family": ""})
            if isinstance(row, Facility) and row.facility in full
            else row
            for row in tables["facilities"]
        ]
        return added

"""Stock points, what is wanted of them, and how they are supplied."""

from domain.model import tables as rows
from domain.model.calendar import ALWAYS_OPEN, Calendar
from domain.model.cover import cover_targets
from domain.model.indexes import Groups, index_of
from domain.model.netting import Consumption, consumption, net_demands
from domain.model.shifts import days_off
from domain.model.sites import EffectiveStock, StockPoint, site_owners, stock_points
from domain.model.time_indexes import TimeIndexes

_SITED = ("stocks", "lanes")
_DEMAND = ("demands", *_SITED)
_STOCK = (
    "products",
    "bom",
    "routings",
    "facilities",
    "receipts",
    "targets",
    "suppliers",
    "fixed_purchases",
    *_DEMAND,
)


class StockIndexes(TimeIndexes):
    """The part of a `Network` that knows demands, sites, lanes and suppliers."""

    @index_of("demands")
    def stated_demands(self) -> dict[str, rows.Demand]:
        """The table's own rows. An edit starts from these, so that no forecast is netted twice."""
        return {row.demand: row for row in self.tables.demands}

    @index_of(*_DEMAND)
    def consumption(self) -> list[Consumption]:
        """Which order uses up how much of which forecast. Empty without a `forecast_window`."""
        return consumption(self)

    @index_of(*_DEMAND)
    def demands(self) -> dict[str, rows.Demand]:
        """What is to be planned: the orders, and what they leave of each forecast."""
        return net_demands(self.stated_demands, self.consumption)

    @index_of(*_DEMAND)
    def demands_at(self) -> Groups[rows.Demand]:
        """`demands_for` by (product, site)."""
        ordered = (row for group in self.demands_for.values() for row in group)
        return Groups((self.point(row.product, row.site), row) for row in ordered)

    @index_of(*_DEMAND)
    def demands_for(self) -> Groups[rows.Demand]:
        """By product, in the order in which they are served at one instant."""
        ordered = sorted(self.demands.values(), key=lambda row: (self.due(row), row.demand))
        return Groups((row.product, row) for row in ordered)

    def due(self, demand: rows.Demand) -> float:
        return self.clock.hour(demand.due)

    def last_delivery_hour(self, demand: rows.Demand) -> float:
        if demand.deadline is None:
            return self.horizon
        return min(self.clock.hour(demand.deadline), self.horizon)

    def promised_by(self, demand: rows.Demand) -> float | None:
        """When a promised order is to be delivered. Nothing is delivered before it is due."""
        if demand.promised is None:
            return None
        return max(self.clock.hour(demand.promised), self.due(demand))

    @index_of("receipts")
    def receipts(self) -> Groups[tuple[float, float]]:
        """(hour of arrival, quantity) by product, in time order."""
        timed = [(r.product, (max(0.0, self.clock.hour(r.time)), r.quantity)) for r in self.tables.receipts]
        return Groups(sorted(timed))

    @index_of("receipts", *_SITED)
    def receipts_at(self) -> Groups[tuple[float, float]]:
        """`receipts` by (product, site)."""
        return Groups(
            sorted(
                (self.point(r.product, r.site), (max(0.0, self.clock.hour(r.time)), r.quantity))
                for r in self.tables.receipts
            )
        )

    @index_of("receipts")
    def receipt_rows(self) -> Groups[rows.Receipt]:
        """By product."""
        return Groups((row.product, row) for row in self.tables.receipts)

    @index_of(*_SITED)
    def sited(self) -> frozenset[str]:
        """The products that have a stock at each site."""
        return frozenset([row.product for row in self.tables.stocks] + [r.product for r in self.tables.lanes])

    def site(self, product: str, place: str) -> str:
        """The site of the stock that serves a plant or depot: blank for a product without sites."""
        return place if product in self.sited else ""

    def point(self, product: str, place: str) -> StockPoint:
        return product, self.site(product, place)

    @index_of("products", "stocks")
    def _site_stocks(self) -> dict[StockPoint, EffectiveStock]:
        """`stock` adds those that `stocks` does not list."""
        return {
            (row.product, row.site): EffectiveStock.at(self.products[row.product], row.site, row)
            for row in self.tables.stocks
        }

    @index_of("products")
    def _single_stocks(self) -> dict[str, EffectiveStock]:
        return {name: EffectiveStock.of(row) for name, row in self.products.items()}

    @index_of(*_STOCK)
    def _sites(self) -> Groups[str]:
        return Groups(stock_points(self))

    def sites_of(self, product: str) -> tuple[str, ...]:
        """The sites that the tables connect with a product. One without sites has a blank one."""
        return self._sites[product] if product in self.sited else ("",)

    def stock(self, product: str, site: str = "") -> EffectiveStock:
        """The product's row as it applies at a site."""
        if product not in self.sited:
            return self._single_stocks[product]
        if (product, site) not in self._site_stocks:
            self._site_stocks[product, site] = EffectiveStock.at(self.products[product], site)
        return self._site_stocks[product, site]

    @property
    def stocks(self) -> list[EffectiveStock]:
        """Every stock point, product by product."""
        return [self.stock(product, site) for product in self.products for site in self.sites_of(product)]

    @index_of(*_STOCK, "depots")
    def site_owners(self) -> dict[str, str]:
        """For every site, the plant whose token covers it. A plant owns itself."""
        return site_owners(self, (site for sites in self._sites.values() for site in sites))

    @index_of("lots", *_SITED)
    def _lots(self) -> Groups[tuple[float, float]]:
        aged = (
            (self.point(r.product, r.site), (min(0.0, self.clock.hour(r.arrived)), r.quantity))
            for r in self.tables.lots
        )
        return Groups(sorted(aged, reverse=True))

    def opening_lots(self, product: str, site: str = "") -> list[tuple[float, float]]:
        """The initial stock as (hour of arrival, quantity), oldest first. What `lots` leaves out is new.

        Stored tables may list more than there is, after a correction of the stock. The oldest is gone then.
        """
        left, lots = self.stock(product, site).initial_stock, []
        for arrived, quantity in self._lots[product, site]:
            lots.append((arrived, min(quantity, left)))
            left -= lots[-1][1]
        return [lot for lot in (*reversed(lots), (0.0, left)) if lot[1] > 0]

    @index_of("products", *_SITED)
    def stored_in(self) -> Groups[EffectiveStock]:
        """By store."""
        return Groups((row.store, row) for row in self.stocks if row.store)

    @index_of("products", "stocks")
    def stores_of(self) -> Groups[str]:
        """By product."""
        stated: list[rows.Product | rows.SiteStock] = [*self.tables.products, *self.tables.stocks]
        return Groups(dict.fromkeys((row.product, row.store) for row in stated if row.store))

    @index_of(*_STOCK)
    def targets_at(self) -> Groups[tuple[float, float]]:
        """(hour, safety stock from then on) by (product, site), in time order; days of cover included."""
        stated = Groups(
            sorted(
                (self.point(r.product, r.site), (self.clock.hour(r.start), r.quantity))
                for r in self.tables.targets
            )
        )
        stated.update(cover_targets(self, stated))
        return stated

    @index_of(*_STOCK)
    def targets(self) -> Groups[tuple[float, float]]:
        """`targets_at` by product, for the products without sites."""
        single = ((product, steps) for (product, site), steps in self.targets_at.items() if not site)
        return Groups((product, step) for product, steps in single for step in steps)

    @index_of("products", "stocks")
    def covered(self) -> frozenset[str]:
        """The products whose safety stock is given in days of cover, and so follows the demands."""
        stated: list[rows.Product | rows.SiteStock] = [*self.tables.products, *self.tables.stocks]
        return frozenset(row.product for row in stated if row.safety_days)

    @index_of("lanes")
    def lanes(self) -> dict[str, rows.TransportLane]:
        return {row.lane: row for row in self.tables.lanes}

    @index_of("lanes")
    def lanes_from(self) -> Groups[rows.TransportLane]:
        """By (product, site)."""
        return Groups(((row.product, row.from_), row) for row in self.tables.lanes)

    @index_of("lanes")
    def lanes_to(self) -> Groups[rows.TransportLane]:
        """By (product, site)."""
        return Groups(((row.product, row.to), row) for row in self.tables.lanes)

    @index_of("suppliers")
    def suppliers(self) -> Groups[rows.SupplierOffer]:
        """The table's rows by product. `offers` tells which of them apply."""
        return Groups((row.product, row) for row in self.tables.suppliers)

    @index_of("suppliers", "shifts", "holidays")
    def _working_days(self) -> dict[str, Calendar]:
        named = {row.calendar for row in self.tables.suppliers if row.calendar}
        return {
            name: Calendar(days_off(self.clock, self.shifts[name], self.holidays[name])) for name in named
        }

    def offers(self, product: str, site: str = "") -> list[rows.SupplierOffer]:
        """Each supplier's first row that matches. A bought product without rows has the supplier `any`."""
        if product not in self.products or (product in self.sited and not site):
            return []
        if self.is_bought_just_in_time(product):
            lead = self.products[product].purchase_lead
            return [rows.SupplierOffer(supplier=rows.ANY_SUPPLIER, product=product, lead_time=lead)]
        first: dict[str, rows.SupplierOffer] = {}
        for row in self.suppliers[product]:
            if self.site(product, row.site) in ("", site):
                first.setdefault(row.supplier, row)
        return list(first.values())

    def offer(self, supplier: str, product: str, site: str = "") -> rows.SupplierOffer | None:
        return next((row for row in self.offers(product, site) if row.supplier == supplier), None)

    def earliest_arrival(self, offer: rows.SupplierOffer, ordered: float = 0.0) -> float:
        """When the lead time is over, whatever the delivery days are."""
        days = self._working_days.get(offer.calendar, ALWAYS_OPEN)
        return days.next_open(days.after(ordered, offer.lead_time))

    def order_by(self, offer: rows.SupplierOffer, arrival: float) -> float:
        """The last hour at which to order what is to arrive then."""
        days = self._working_days.get(offer.calendar, ALWAYS_OPEN)
        return days.before(days.last_open(arrival), offer.lead_time)

    def is_bought_just_in_time(self, product: str) -> bool:
        """Whether any shortfall from `purchase_lead` on is a purchase. Suppliers take orders only."""
        return product not in self.makers and product not in self.suppliers

"""The stock points of a network as the builder reads them, with their demands, receipts and stores."""

from optimizer.jit import Record, Rows, Workspace


class ProductRow(Record):
    """A product whose stock has to be followed."""

    holding_cost: float
    deficit_cost: float
    scrap_cost: float
    shelf_life: float
    space: float
    bought_from: float
    slack: float
    forgivable: float  # what the fixed campaigns lack when nothing else is planned
    store: int
    sample_row: int
    options_from: int
    options_to: int
    consumers_from: int
    consumers_to: int
    demands_from: int
    demands_to: int
    mandates_from: int
    mandates_to: int
    receipts_from: int
    receipts_to: int
    targets_from: int
    targets_to: int
    is_plain: bool  # costs holding alone, and only has to stay at or above zero
    has_adjustments: bool  # stock is scrapped, or a shortfall is bought or forgiven
    follows_lots: bool  # it matters which arrival a taker gets
    has_promises: bool
    has_ranked_demands: bool  # some have a `keep_by`


class DemandRow(Record):
    """A product's demands stand in order of due time and name. Prices are already discounted."""

    product: int
    quantity: float
    due: float
    last_hour: float  # the deadline, or the hour from which not delivering is cheaper
    late_cost: float
    early_cost: float
    unmet_cost: float
    keep_by: float  # delivering in full by then ranks before any cost; else infinity
    is_promised: bool


class Dated(Record):
    """A receipt (before hour 0: aged opening stock), or a rise of the safety stock (negative for a fall)."""

    start: float
    quantity: float


class MandateRow(Record):
    """Limits on what is yielded of a product by an hour."""

    by: float
    at_least: float
    at_most: float


class StoreRow(Record):
    """A store whose overflow has a price."""

    capacity: float
    overflow_cost: float
    members_from: int
    members_to: int


class StockProblem(Workspace):
    """The tables on stock that never change during a search."""

    products: Rows[ProductRow]
    demands: Rows[DemandRow]
    receipts: Rows[Dated]
    targets: Rows[Dated]
    mandates: Rows[MandateRow]
    stores: Rows[StoreRow]
    store_members: Rows[int]

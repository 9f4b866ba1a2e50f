"""The stock points of a network as the builder reads them, with their demands, receipts and stores."""

from optimizer.jit import Record, Rows, Workspace


class ProductRow(Record):
    """A stock point: a product, or a product at one of its sites, whose stock has to be followed."""

    holding_cost: float
    deficit_cost: float
    scrap_cost: float
    shelf_life: float
    space: float
    bought_from: float
    slack: float
    forgivable: float  # what the fixed campaigns lack when nothing else is planned
    max_stock: float  # the most that its hard limits would let it hold if it were alone
    own_limit: int  # its row in `limits` for `max_stock`, or -1
    shared_limit: int  # likewise for a store that cannot overflow or has tanks
    store: int  # a store whose overflow is sampled, or -1
    sites_from: int  # all stock points of its product, in `products`
    sites_to: int
    vessels_from: int
    vessels_to: int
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
    by_lot: bool  # and that is not simply the first to arrive: see `shelves`
    is_coupled: bool  # its price depends on its product's other sites
    is_limited: bool  # it has an `own_limit` or a `shared_limit`
    stays: bool  # in the vessel of some routing
    has_promises: bool
    has_ranked_demands: bool  # some have a `keep_by`


class DemandRow(Record):
    """A product's demands stand in order of due time and name. Prices are already discounted."""

    product: int
    quantity: float
    due: float
    last_hour: float  # the deadline, or the hour from which not delivering is cheaper
    deadline: float
    min_life: float
    late_cost: float
    early_cost: float
    unmet_cost: float
    keep_by: float  # delivering in full by then ranks before any cost; else infinity
    is_promised: bool
    is_complete: bool


class Dated(Record):
    """A rise of the safety stock (negative for a fall), or an excess that no plan can avoid."""

    start: float
    quantity: float


class ReceiptRow(Record):
    """A receipt, or opening stock, which stands before hour 0 if it is aged."""

    start: float
    quantity: float
    born: float  # its age counts from then


class FixedVessel(Record):
    """A fixed campaign whose output stays. Those of one product stand in order of name."""

    start: float
    born: float  # if it was full before the plan began; else infinity
    routing: int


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


class LimitRow(Record):
    """A product's `max_stock`, a store that cannot overflow, or a store with tanks."""

    room: float  # in units of the product, in space, or in tanks
    tank_size: float  # 0 without tanks
    overflow_cost: float  # of a further tank; 0 for a hard limit
    slack: float
    given_excess: float  # its size when nothing is planned or delivered
    members_from: int
    members_to: int
    excused_from: int
    excused_to: int
    is_store: bool


class StorageSizes(Record):
    """The sizes of the tables on storage."""

    limits: int


class StockProblem(Workspace):
    """The tables on stock that never change during a search."""

    products: Rows[ProductRow]
    demands: Rows[DemandRow]
    receipts: Rows[ReceiptRow]
    vessels: Rows[FixedVessel]
    targets: Rows[Dated]
    mandates: Rows[MandateRow]
    stores: Rows[StoreRow]
    store_members: Rows[int]
    storage: StorageSizes
    limits: Rows[LimitRow]
    limit_members: Rows[int]
    excused: Rows[Dated]

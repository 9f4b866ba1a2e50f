"""The optional parts of the model, and which of them a network uses.

Each method, bound and shortcut lists the features that it supports, and declines a network that uses any
other. A new column belongs to a new feature, which is on nobody's list until its code takes it into account.
"""

from collections.abc import Collection, Iterable, Iterator
from enum import Enum
from typing import NamedTuple

from domain.model.errors import InputError, Problem
from domain.model.network import Network
from domain.model.tables import ROW_MODELS, TERMS, Row, Settings, SupplierOffer

_MAX_NAMED = 5


class Feature(Enum):
    """Its value is its name in a message."""

    DISCOUNT = "a discount"
    REVIEWS = "periodic reviews"
    REVIEW_START = "reviews that do not count from hour 0"
    MAKESPAN = "a price on the makespan"
    SERVICE_FIRST = "service before cost"
    FROZEN_ZONES = "frozen zones"
    FIXED_CAMPAIGNS = "fixed campaigns"
    ACTUALS = "recorded actuals"
    RECEIPTS = "scheduled receipts"
    PURCHASE_LEADS = "purchase lead times"
    SAFETY_STOCK = "safety stock"
    SHELF_LIFE = "shelf life"
    AGED_STOCK = "aged opening stock"
    STORES = "stores"
    MANDATES = "mandates"
    TRANSFER_TIMES = "transfer times"
    FLOW_TIMES = "flow times"
    LEARNING_CURVES = "learning curves"
    CAMPAIGN_SIZES = "limits on a campaign's size"
    SETUPS = "setups and cleanups"
    CHANGEOVERS = "changeovers"
    START_DAYS = "start days"
    DOWNTIMES = "downtimes"
    SHUTDOWNS = "downtimes with a family"
    OVERTIME = "overtime"
    PAUSES = "downtimes that pause work"
    RESOURCES = "shared resources"
    EXCLUSIONS = "exclusions"
    DEADLINES = "deadlines"
    EARLY_COSTS = "early costs"
    PROMISES = "promised orders"
    BLOCKS = "block sequences"
    CALENDARS = "shifts and holidays"
    NO_PAUSE = "work that cannot pause"
    BATCH_SIZES = "variable batch sizes"
    UNIT_TIMES = "cycle times by batch size"
    UNIT_COSTS = "run costs by batch size"
    MAX_IDLE = "cleaning after idling"
    VALIDITY = "recipe dates"
    RELEASE_TIMES = "release times"
    STAYS = "output that stays in its vessel"
    STARTUP_LOSSES = "start-up losses"
    RECYCLES = "recycles"
    MAX_STOCK = "limits on a product's stock"
    HARD_STORES = "stores that cannot overflow"
    TANKS = "tanks that hold one product"
    FORBIDDEN_CHANGEOVERS = "forbidden changeovers"
    SETUP_CREWS = "resources for setups"
    MIN_LIFE = "remaining shelf life"
    SITES = "stock by site"
    LANES = "transport lanes"
    SUPPLIERS = "suppliers"
    COMPLETE_ORDERS = "orders that ship complete"
    AGED_RECEIPTS = "receipts that arrive aged"
    FIXED_SHIPMENTS = "fixed shipments"
    FIXED_PURCHASES = "fixed purchase orders"


# By table, the columns of each feature. Under None stand those that all code must take into account, and
# those that no plan depends on. A feature is in use if one of its columns is not at its default in some row.
_COLUMNS: dict[str, dict[Feature | None, str]] = {
    "settings": {
        None: "start horizon timezone forecast_window "
        + " ".join(f"weight_{term}" for term in TERMS if term != "makespan"),
        Feature.FROZEN_ZONES: "frozen_until",
        Feature.DISCOUNT: "discount",
        Feature.REVIEWS: "review_period",
        Feature.REVIEW_START: "review_start",
        Feature.SERVICE_FIRST: "service_first",
        Feature.MAKESPAN: "weight_makespan",
        Feature.BLOCKS: "block_period block_lead block_setup_time",
    },
    "facilities": {
        None: "facility plant",
        Feature.CHANGEOVERS: "matrix initial_family",
        Feature.CALENDARS: "calendar",
    },
    "products": {
        None: "product initial_stock holding_cost unit description user_columns",
        Feature.MAX_STOCK: "max_stock",
        Feature.SAFETY_STOCK: "safety_stock safety_days deficit_cost",
        Feature.FROZEN_ZONES: "frozen_until",
        Feature.PURCHASE_LEADS: "purchase_lead",
        Feature.SHELF_LIFE: "shelf_life scrap_cost",
        Feature.STORES: "store space",
    },
    "bom": {
        None: "process product role fraction",
        Feature.TRANSFER_TIMES: "transfer_time",
        Feature.RELEASE_TIMES: "release_time",
        Feature.STAYS: "stays",
        Feature.STARTUP_LOSSES: "startup_loss",
        Feature.RECYCLES: "recycle",
    },
    "routings": {
        None: "routing process facilities batch_size cycle_time batch_cost campaign_cost user_columns",
        Feature.FLOW_TIMES: "flow_time",
        Feature.LEARNING_CURVES: "first_cycles",
        Feature.CAMPAIGN_SIZES: "min_batches max_batches",
        Feature.SETUPS: "setup_time cleanup_time setup_cost cleanup_cost",
        Feature.START_DAYS: "start_days",
        Feature.ACTUALS: "as_run_of",
        Feature.NO_PAUSE: "can_pause",
        Feature.BATCH_SIZES: "min_batch_size",
        Feature.UNIT_TIMES: "unit_time",
        Feature.UNIT_COSTS: "unit_cost",
        Feature.MAX_IDLE: "max_idle",
        Feature.VALIDITY: "valid_from valid_until",
    },
    "demands": {
        None: "demand product site quantity due kind late_cost_ unmet_cost_ priority customer user_columns",
        Feature.DEADLINES: "deadline",
        Feature.EARLY_COSTS: "early_cost",
        Feature.PROMISES: "promised",
        Feature.MIN_LIFE: "min_life",
        Feature.COMPLETE_ORDERS: "complete",
    },
    "receipts": {
        None: "site reference source",
        Feature.RECEIPTS: "product quantity time",
        Feature.AGED_RECEIPTS: "aged_from",
    },
    "fixed": {
        Feature.FIXED_CAMPAIGNS: "campaign routing start batches",
        Feature.BATCH_SIZES: "batch_size",
        Feature.STAYS: "aged_from",
    },
    "downtimes": {
        Feature.DOWNTIMES: "facility start end repeat",
        Feature.SHUTDOWNS: "family",
        Feature.OVERTIME: "overtime_cost",
        Feature.PAUSES: "pauses",
    },
    "families": {Feature.CHANGEOVERS: "process matrix family"},
    "changeovers": {
        Feature.CHANGEOVERS: "matrix from_ to time cost",
        Feature.START_DAYS: "start_days",
        Feature.FORBIDDEN_CHANGEOVERS: "forbidden",
    },
    "resources": {Feature.RESOURCES: "resource capacity"},
    "resource_limits": {Feature.RESOURCES: "resource start end repeat capacity"},
    "resource_use": {Feature.RESOURCES: "routing resource amount", Feature.SETUP_CREWS: "during"},
    "exclusions": {Feature.EXCLUSIONS: "routing other"},
    "targets": {Feature.SAFETY_STOCK: "product site start quantity"},
    "stores": {
        Feature.STORES: "store capacity",
        Feature.HARD_STORES: "overflow_cost",
        Feature.TANKS: "tanks",
    },
    "mandates": {Feature.MANDATES: "product by at_least at_most"},
    "blocks": {Feature.BLOCKS: "block position routing min_batches"},
    "batches": {Feature.ACTUALS: "process number campaign batch plant start end state"},
    "lots": {Feature.AGED_STOCK: "product site quantity arrived"},
    "plants": {Feature.CALENDARS: "plant calendar"},
    "shifts": {Feature.CALENDARS: "calendar days from_ to", Feature.OVERTIME: "overtime_cost"},
    "holidays": {Feature.CALENDARS: "calendar start end"},
    "stocks": {
        Feature.SITES: "product site initial_stock holding_cost",
        Feature.SAFETY_STOCK: "safety_stock safety_days deficit_cost",
        Feature.MAX_STOCK: "max_stock",
        Feature.STORES: "store",
    },
    "depots": {None: "depot plant"},
    "lanes": {
        Feature.LANES: "lane time unit_cost trip_cost load start_days",
        Feature.SITES: "product from_ to",
    },
    "suppliers": {Feature.SUPPLIERS: " ".join(SupplierOffer.model_fields)},
    "fixed_shipments": {Feature.FIXED_SHIPMENTS: "shipment lane departure quantity arrival received"},
    "fixed_purchases": {Feature.FIXED_PURCHASES: "purchase supplier product site arrival quantity"},
}
_MODELS: dict[str, type[Row]] = {"settings": Settings, **ROW_MODELS}
# No rule reads these tables: they record what recent rolls took to have happened.
_RECORDS = (
    "closed_campaigns",
    "booked_receipts",
    "booked_deliveries",
    "promise_causes",
    "consumed_forecasts",
)
_COLUMNS |= {table: {None: " ".join(_MODELS[table].model_fields)} for table in _RECORDS}
FEATURE_OF = {
    (table, column): feature
    for table, groups in _COLUMNS.items()
    for feature, columns in groups.items()
    for column in columns.split()
}

# What every method and the bound support. A feature joins it only once that is true of them all.
COMMON_FEATURES = frozenset(
    {Feature.DISCOUNT, Feature.REVIEWS, Feature.REVIEW_START, Feature.MAKESPAN, Feature.BLOCKS}
    | {Feature.FROZEN_ZONES, Feature.FIXED_CAMPAIGNS, Feature.ACTUALS, Feature.DEADLINES, Feature.PROMISES}
    | {Feature.RECEIPTS, Feature.PURCHASE_LEADS, Feature.SAFETY_STOCK, Feature.STORES, Feature.MANDATES}
    | {Feature.SHELF_LIFE, Feature.AGED_STOCK, Feature.TRANSFER_TIMES, Feature.FLOW_TIMES}
    | {Feature.CAMPAIGN_SIZES, Feature.SETUPS, Feature.CHANGEOVERS, Feature.RESOURCES, Feature.EXCLUSIONS}
    | {Feature.DOWNTIMES, Feature.SHUTDOWNS, Feature.OVERTIME}
)


class FeatureUse(NamedTuple):
    """Where a network first uses a feature in one table, and the names of the rows that do."""

    feature: Feature | None  # None if the column is not classified, and so is supported by nothing
    table: str
    column: str
    names: list[str]


def unclassified_columns() -> list[tuple[str, str]]:
    """The (table, column) of those that `_COLUMNS` lacks."""
    columns = ((table, column) for table, model in _MODELS.items() for column in model.model_fields)
    return [column for column in columns if column not in FEATURE_OF]


def features_of(network: Network) -> frozenset[Feature]:
    return frozenset(use.feature for use in unsupported(network, ()) if use.feature)


def supports(supported: Collection[Feature], network: Network) -> bool:
    """Whether a shortcut with this allow-list may be taken."""
    return not any(unsupported(network, supported))


def unsupported(network: Network, supported: Collection[Feature]) -> Iterator[FeatureUse]:
    """The uses of all other features, table by table."""
    for table, model in _MODELS.items():
        seen: set[Feature | None] = set()
        for column in model.model_fields:
            feature = FEATURE_OF.get((table, column))
            if (table, column) in FEATURE_OF and (not feature or feature in supported or feature in seen):
                continue
            if names := _rows_using(network, table, column):
                seen.add(feature)
                yield FeatureUse(feature, table, column, names)


def _rows_using(network: Network, table: str, column: str) -> list[str]:
    fields = _MODELS[table].model_fields
    default = fields[column].default
    if table == "settings":
        return [column] if getattr(network.settings, column) != default else []
    if column == "early_cost" and not network.settings.weight_early:
        return []
    rows = [row for row in getattr(network.tables, table) if getattr(row, column) != default]
    if (table, column) == ("stores", "overflow_cost"):  # here the blank is what needs support
        rows = [row for row in network.tables.stores if row.overflow_cost is None]
    if column == "start_days":
        rows = [row for row in rows if len(set(row.start_days)) < 7]
    if table == "changeovers":
        return [f"{row.matrix}: {row.from_} to {row.to}" for row in rows]
    return [getattr(row, next(iter(fields))) for row in rows]


def listed(names: Iterable[str]) -> str:
    """The first few, in quotes, and how many more there are."""
    quoted = [f"'{name}'" for name in dict.fromkeys(names)]
    more = f" and {len(quoted) - _MAX_NAMED:,} more" if len(quoted) > _MAX_NAMED else ""
    return ", ".join(quoted[:_MAX_NAMED]) + more


def declined(network: Network, supported: Collection[Feature], who: str) -> Iterator[Problem]:
    """One for each use of a feature that `who`, such as "the exact method", does not support."""
    for feature, table, column, names in unsupported(network, supported):
        cause = f"{who} does not support {feature.value if feature else column}: {listed(names)}"
        yield Problem(table=table, column="" if table == "settings" else column, cause=cause)


def require_support(network: Network, supported: Collection[Feature], who: str) -> None:
    if problems := list(declined(network, supported, who)):
        raise InputError(problems)

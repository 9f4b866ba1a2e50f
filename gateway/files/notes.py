"""What each table, column and setting means, as our workbooks tell it."""

from domain.model.tables import ROW_MODELS, TERMS
from gateway.files.layouts import NETWORK
from gateway.files.rows import required_columns

INTRODUCTION = (
    "Each sheet is a table. The rows are a small synthetic example that plans as it stands: replace them "
    "with your own. Point at a column's name to read its note.",
    "After each edit, run `chainplan check` on this file. `chainplan plan FILE --out PLAN` makes the plan.",
    "Units are yours: keep one for each product, and one currency throughout.",
)

TABLES = {
    "settings": "when the plan starts and ends, and how its costs are weighed",
    "facilities": "the reactors, mixers and lines, and their plants",
    "products": "raw materials, intermediates and finished goods, with their stock",
    "bom": "the recipes: what each process takes and yields",
    "routings": "the ways to run each process",
    "demands": "orders and forecasts",
    "receipts": "stock that is already on its way",
    "fixed": "campaigns that every plan keeps",
    "downtimes": "when a facility is closed",
    "families": "the changeover family of each process",
    "changeovers": "the time and cost of going from one family to another",
    "resources": "crews, tools and shared feed",
    "resource_limits": "when a resource has another capacity than usual",
    "resource_use": "what each routing holds of a resource",
    "exclusions": "routings that never run at once",
    "targets": "safety stocks that change over time",
    "stores": "room for stock, and the price of exceeding it",
    "mandates": "bounds on how much is made",
    "blocks": "a line's fixed sequence, which only --method blocks reads",
    "lots": "the age of the initial stock, for products with a shelf life",
    "plants": "one calendar for a whole plant",
    "shifts": "when a calendar is open",
    "holidays": "when a calendar is closed",
    "stocks": "a product's stock at each site",
    "depots": "the plant whose token covers each depot",
    "lanes": "the ways to ship a product between sites",
    "suppliers": "who sells what, and on which terms",
    "fixed_shipments": "shipments that every plan keeps",
    "fixed_purchases": "purchase orders that every plan keeps",
}

SETTINGS = {
    "start": "Required. The local date and time of hour 0.",
    "horizon": "Required. When the plan ends: a date, or hours after the start.",
    "timezone": "A name such as Europe/Berlin. Blank is UTC.",
    "frozen_until": "No new setup or campaign starts before this time.",
    "discount": "A rate per hour by which later costs count less.",
    "review_period": "Judge stock and lateness only every so many hours, such as 168.",
    "review_start": "The time of any one review. Blank is the start.",
    "service_first": "yes to seek the fewest late and unmet orders first, and only then the least cost.",
    "forecast_window": "Orders use up forecasts that are due within so many hours of them. Blank is never.",
    **{f"weight_{term}": f"Multiplies the {term} cost. Blank is 1." for term in TERMS},
    "weight_makespan": "The price per hour until the last campaign ends. Blank is 0.",
    "block_period": "Block planning: the hours of a period, in which a line runs one block.",
    "block_lead": "Block planning: hours before its period at which a block may start; 0 is rigid.",
    "block_setup_time": "Block planning: hours kept free for a major setup before each block.",
    "decimal_mark": "point or comma: how to read 1.234, if its sheet does not settle it.",
    "date_order": "day-first or month-first: how to read 03/04/2027, if its sheet does not settle it.",
    "encoding": "The code page of CSV files that are not Unicode, such as windows-1250.",
}

_PRODUCT, _ROUTING = "A name from products.", "A name from routings."
_REPEAT = "daily or weekly, from the first span on. Blank is once."
_SPAN = {"start": "When the first span begins.", "end": "When the first span ends.", "repeat": _REPEAT}
COLUMNS = {
    "settings": {
        "key": "The name of a setting.",
        "value": "Its value. Blank keeps the default.",
        "note": "For people; it is not read.",
    },
    "facilities": {
        "facility": "A reactor, mixer or line.",
        "plant": "Its site.",
        "matrix": "Its matrix in changeovers, if it has any.",
        "initial_family": "What it is set up for at the start. Blank needs no first changeover.",
    },
    "products": {
        "product": "A name or code. A product that no process makes is bought.",
        "initial_stock": "The stock at the start, in the whole network.",
        "holding_cost": "Per unit and hour in stock.",
        "safety_stock": "The stock to aim for.",
        "deficit_cost": "Per unit and hour below the safety stock.",
        "frozen_until": "No new campaign that yields this product starts before then.",
        "purchase_lead": "For a bought product, how long after the start a purchase can first arrive.",
        "shelf_life": "From arrival until what is left is scrapped. Blank is never.",
        "scrap_cost": "Per unit scrapped.",
        "store": "A name from stores.",
        "space": "The room that a unit takes in its store. Blank is 1.",
    },
    "bom": {
        "process": "The recipe that this line belongs to.",
        "product": _PRODUCT,
        "role": "input or output.",
        "fraction": "The quantity per unit of batch size, such as 0.45 or 45%.",
        "transfer_time": "An input is drawn this long before its batch starts.",
    },
    "routings": {
        "routing": "The name of one way to run a process.",
        "process": "A name from bom.",
        "facilities": "All that a campaign holds at once, in one plant: Reactor|Tank.",
        "batch_size": "The size of a batch. For a continuous line, take one hour's output.",
        "cycle_time": "From one batch to the next.",
        "flow_time": "Further time until a batch's output is ready.",
        "first_cycles": "The cycle times of a campaign's first batches: 3|2.5.",
        "min_batches": "The fewest batches in a campaign. Blank is 1.",
        "max_batches": "The most batches in a campaign. Blank is no limit.",
        "setup_time": "Before a campaign, unless it follows one of the same routing.",
        "cleanup_time": "After a campaign, unless one of the same routing follows.",
        "setup_cost": "Per setup.",
        "cleanup_cost": "Per cleanup.",
        "batch_cost": "Per batch.",
        "campaign_cost": "Per campaign. Use it to price a routing that you like less.",
        "start_days": "The weekdays on which a campaign may start: Mon-Fri or Mon|Thu. Blank is all.",
        "as_run_of": "Set by the cluster: the one campaign whose actuals this routing records.",
    },
    "demands": {
        "demand": "The order's number or name.",
        "product": _PRODUCT,
        "quantity": "In the product's unit.",
        "due": "When it is wanted.",
        "kind": "order or forecast. Blank is order. Forecasts are net of orders.",
        "deadline": "The last time of delivery. Blank is the horizon.",
        "late_cost": "Per unit and hour late. Blank is 1.",
        "early_cost": "Per unit and hour that it was made before it is due.",
        "unmet_cost": "Per unit never delivered. Blank is 1,000,000.",
        "promised": "The time that was promised to the customer, if any.",
    },
    "receipts": {"product": _PRODUCT, "quantity": "How much arrives.", "time": "When it arrives."},
    "fixed": {
        "campaign": "The campaign's name in every plan.",
        "routing": _ROUTING,
        "start": "When its first batch starts; may be before the plan does.",
        "batches": "How many batches it runs.",
    },
    "downtimes": {
        "facility": "A name from facilities.",
        **_SPAN,
        "family": "The family that the facility must change over to first, such as clean.",
        "overtime_cost": "The price per hour of working through it. Not together with family.",
        "pauses": "yes if work only stands still meanwhile, and then goes on. Not with the two before.",
    },
    "families": {
        "process": "A name from bom. Without a row here, a process is its own family.",
        "matrix": "A matrix that facilities names.",
        "family": "The process's family in that matrix.",
    },
    "changeovers": {
        "matrix": "A matrix that facilities names.",
        "from": "The family before; * stands for any other.",
        "to": "The family after; * stands for any other.",
        "time": "How long the changeover takes.",
        "cost": "Per changeover.",
        "start_days": "The weekdays on which it may start: Mon-Fri or Mon|Thu. Blank is all.",
    },
    "resources": {"resource": "A crew, a tool or a shared feed.", "capacity": "How much is there at a time."},
    "resource_limits": {
        "resource": "A name from resources.",
        **_SPAN,
        "capacity": "Replaces the usual capacity. Where spans overlap, the lowest wins.",
    },
    "resource_use": {
        "routing": _ROUTING,
        "resource": "A name from resources.",
        "amount": "Held from a campaign's start to its end, except while it stands still.",
    },
    "exclusions": {"routing": _ROUTING, "other": "A routing that never runs at the same time."},
    "targets": {"product": _PRODUCT, "start": "From when it holds.", "quantity": "The new safety stock."},
    "stores": {
        "store": "A warehouse, tank farm or cold room.",
        "capacity": "Its room, in the unit of the products' space.",
        "overflow_cost": "Per unit of room and hour above the capacity.",
    },
    "mandates": {
        "product": _PRODUCT,
        "by": "What is made from the start up to this time counts.",
        "at_least": "The least to make.",
        "at_most": "The most to make. Blank is no limit.",
    },
    "blocks": {
        "block": "The name of a fixed sequence on one line.",
        "position": "A whole number; the block runs its positions in ascending order.",
        "routing": "What is made at this position. A routing may stand at several.",
        "min_batches": "The fewest batches whenever the block runs. Blank lets the position be skipped.",
    },
    "batches": {
        "process": "The process whose series numbers this batch.",
        "number": "The batch's number in that series.",
        "campaign": "The campaign that ran it.",
        "batch": "Its place in the campaign, from 1.",
        "plant": "Where it ran.",
        "start": "When it started.",
        "end": "When it yields.",
        "state": "started, finished, or closed once its campaign has left the plan.",
    },
    "closed_campaigns": {
        "campaign": "A campaign that a recent night took as finished.",
        "routing": "The routing that it was planned on.",
        "process": "That routing's process.",
        "start": "When it started.",
        "end": "When it ended.",
        "batches": "How many batches it ran.",
        "fractions": "Its outputs' fractions, where actuals changed them.",
    },
    "lots": {
        "product": _PRODUCT,
        "quantity": "A part of its initial_stock. What no row lists counts as new.",
        "arrived": "When it arrived, before the start. It expires one shelf_life later.",
    },
}
COLUMNS["booked_receipts"] = COLUMNS["receipts"]
COLUMNS["promise_causes"] = {
    "demand": "A promised order that the plan does not keep.",
    "kind": "The kind of the cause.",
    "message": "The cause, as it was found when the promise broke.",
    "product": _PRODUCT,
    "plants": "Whose planners may read the message. Blank is all.",
}
COLUMNS["booked_deliveries"] = COLUMNS["demands"] | {"delivered": "When a recent night took it as delivered."}

_HOURS = "Hours, or with a unit: 90 min, 2d."
_SPELLINGS = {
    "duration": _HOURS,
    "period": _HOURS,
    "time": "A date and time, or hours after the start.",
    "switch": "Blank is no.",
}


def note_on(table: str, column: str) -> str:
    if column not in NETWORK[table]:
        return "Your own column. No rule reads it; the plan's files repeat it."
    required = table in ROW_MODELS and column in required_columns(ROW_MODELS[table])
    parts = (
        "Required." if required else "",
        COLUMNS.get(table, {}).get(column),
        _SPELLINGS.get(NETWORK[table][column]),
    )
    return " ".join(filter(None, parts))

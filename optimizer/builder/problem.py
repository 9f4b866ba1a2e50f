"""A network as the builder reads it: numbered, in hours, with the weights folded into the prices.

A pair of fields `x_from`, `x_to` is a range of rows in another table. A product here is a stock point.
Products are numbered downstream first: each comes before everything that it is made from, recycles aside.
"""

from optimizer.builder.stock_problem import StockProblem
from optimizer.jit import Record, Rows

EPS = 1e-6
ANY_DAY = 0b1111111

# Owners of a flow that no campaign causes. A booking holds stock for a demand or target while planning.
RECEIPT, DEMAND_BOOKING, TARGET_BOOKING, DELIVERY, ADJUSTMENT = -1, -2, -3, -4, -5
# The kinds of routing. A lane or a supplier's offer is a routing whose campaigns are one batch of any size.
# A fixed campaign whose output stays has a routing without flows, whose one campaign is its hold.
MAKE, SHIP, BUY, HOLD = range(4)


class Parameters(Record):
    """The settings, and the sizes of the tables."""

    horizon: float
    discount: float
    review_period: float
    first_review: float  # the first after hour 0
    promise_weight: float  # in a shortfall, where a late order under `service_first` counts 1
    mandate_weight: float
    makespan_cost: float
    change_price: float
    sample_spacing: float
    samples: int
    days: int
    facilities: int
    resources: int
    products: int
    stores: int
    family_stops: int
    pinned: int
    originals: int
    demands: int
    promises: int
    has_overtime: bool
    has_forbidden_changeovers: bool
    # Lots have to be fitted to their takers: there are sizes, vessels, limits, lanes, suppliers or the like.
    has_material_rules: bool


class RoutingRow(Record):
    """A routing, with the times and costs of full batches. Its durations are working hours."""

    kind: int
    full_size: float  # the size that `lines` refer to: 1 for a lane or an offer
    min_size: float
    max_size: float
    unit_time: float
    unit_cost: float
    multiple: float  # of which a size is a whole one; or 0
    load: float  # of one trip
    trip_cost: float
    input_cost: float  # about what a full batch's inputs cost to make, buy and bring
    max_idle: float
    latest_end: float
    cycle: float
    flow_time: float
    setup: float
    cleanup: float
    setup_cost: float
    cleanup_cost: float
    batch_cost: float
    campaign_cost: float
    volume: float  # what a batch makes and buys; of two plans that cost the same, the smaller is better
    frozen_until: float
    earliest_start: float
    latest_start: float
    min_batches: int
    max_batches: int
    max_unlinked: int  # the most batches that fit between two downtimes with a setup and a cleanup
    days: int
    learning_from: int
    learning_to: int
    stations_from: int
    stations_to: int
    stops_from: int  # of all its facilities that have no matrix, which it occupies for the same time
    stops_to: int
    closures_from: int
    closures_to: int  # the row there lies at infinity
    lines_from: int
    lines_to: int
    uses_from: int
    uses_to: int
    crews_from: int  # in `uses`: what it holds during its setup and cleaning
    crews_to: int
    originals_from: int
    originals_to: int
    held_campaign: int  # of kind HOLD: the fixed campaign
    can_link: bool
    cannot_pause: bool
    stays: bool
    has_losses: bool
    ships_stock_only: bool  # a lane from a site that nothing can replenish


class Station(Record):
    """One facility of a routing."""

    facility: int
    family: int


class BatchFlow(Record):
    """What one batch yields (a positive amount) or draws. A routing's yields come first."""

    product: int
    amount: float
    offset: float  # a yield's flow time in working hours, or minus a draw's transfer time
    # All that a batch draws of this product, where it stands twice with different transfer times.
    total_draw: float
    release: float  # elapsed hours from a yield to its arrival: a release time, or a lane's time
    startup_loss: float
    stays: bool
    is_recycle: bool


class Use(Record):
    """What a routing holds of a resource."""

    resource: int
    amount: float
    holds_while_closed: bool  # an exclusion does; a crew goes home


class FacilityRow(Record):
    """A facility with its downtimes, overtime and changeover matrix."""

    stops_from: int  # with a matrix only
    stops_to: int
    overtime_from: int
    overtime_to: int
    closed_from: int  # in `stops`, for the work that cannot pause
    closed_to: int
    changeovers_from: int
    families: int  # 0 without a matrix; family 0 is the blank state
    initial_family: int
    routings_from: int  # in `usable`
    routings_to: int


class Window(Record):
    """A stretch of downtime or overtime. Those of one facility are disjoint and sorted."""

    start: float
    end: float
    price: float


class Closure(Record):
    """A stretch in which a routing's work stands still. Those of one routing are disjoint and sorted."""

    start: float
    end: float
    working_time: float  # its start, less the closed hours before it


class FamilyStop(Record):
    """A downtime with a family."""

    facility: int
    family: int
    start: float
    end: float


class ChangeoverRow(Record):
    """One cell of a changeover matrix."""

    time: float
    cost: float
    days: int
    is_forbidden: bool


class Day(Record):
    """A local calendar day."""

    start: float
    weekday_bit: int


class ResourceRow(Record):
    """A crew, a utility or an exclusion."""

    steps_from: int
    steps_to: int
    serves_setups: bool  # then a campaign's neighbours change its use


class Step(Record):
    """How much of a resource is free from `start` on."""

    start: float
    free: float


class Option(Record):
    """A routing that yields a product. The preferred one comes first. `amount` is a full batch's, net."""

    routing: int
    amount: float


class Consumer(Record):
    """A routing that draws a product, and how much a batch."""

    routing: int
    amount: float
    transfer_time: float


class PlannedLot(Record):
    """A campaign, shipment or purchase outside a schedule."""

    start: float
    batch_size: float  # of each batch; 0 for full ones
    hold: float
    routing: int
    batches: int


LOT_FIELDS = tuple(PlannedLot.__annotations__)


class PinnedCampaign(Record):
    """A campaign that no search may touch: a fixed one, or one outside the part being optimized."""

    start: float
    batch_size: float
    hold: float
    routing: int
    batches: int
    fixed: bool
    # For a fixed campaign in conflict: its first row in `tolerated`, one a facility. Else -1.
    tolerated_from: int
    # For a fixed campaign whose crew is overloaded: its occupations, which have to stay as they are.
    crew_from: float
    crew_until: float
    keeps_crew: bool
    hold_routing: int  # for a fixed campaign whose hold the search chooses; else -1


class ProblemData(StockProblem):
    """The tables that never change during a search."""

    params: Parameters
    routings: Rows[RoutingRow]
    learned: Rows[float]  # the hours that a routing's first 1, 2, … cycles take
    stations: Rows[Station]
    lines: Rows[BatchFlow]
    uses: Rows[Use]
    facilities: Rows[FacilityRow]
    usable: Rows[int]  # routings that a search may use, by facility
    stops: Rows[Window]
    overtime: Rows[Window]
    closures: Rows[Closure]
    family_stops: Rows[FamilyStop]
    changeovers: Rows[ChangeoverRow]
    days: Rows[Day]
    resources: Rows[ResourceRow]
    capacities: Rows[Step]
    options: Rows[Option]
    consumers: Rows[Consumer]
    pinned: Rows[PinnedCampaign]
    tolerated: Rows[Window]
    originals: Rows[PlannedLot]  # of the plan that the search started from, by routing

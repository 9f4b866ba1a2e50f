"""A part of a plan as a project: activities with modes, arcs and due times, on machines and resources."""

from optimizer.builder.problem import ChangeoverRow, Window
from optimizer.jit import Record, Rows, Workspace, compiled


class ProjectSize(Record):
    """The lengths of a project's tables, and what holds for all of it."""

    makespan_cost: float
    least_makespan: float  # of the campaigns that stay where they are
    penalty: float  # for each hour past a limit that must hold
    cost_of_an_hour: float  # roughly, of a machine's time
    jobs: int
    activities: int
    machines: int
    slots: int  # that stay where they are
    resources: int
    steps: int
    picks_modes: bool  # each activity takes the mode that ends first, and moves change none
    is_interrupted: bool  # by downtimes, or by campaigns that stay where they are


class Job(Record):
    """Activities that are scheduled together: an order's chain, or stages whose material can hardly wait."""

    activities_from: int
    activities_to: int
    arcs_from: int
    arcs_to: int


class Activity(Record):
    """A campaign that may move. Activities are numbered job by job, suppliers first."""

    release: float
    tail: float  # the least time from its end to the end of all that it supplies
    job: int
    modes_from: int
    modes_to: int
    arcs_from: int  # those that lead to it
    arcs_to: int
    successors_from: int
    successors_to: int
    dues_from: int
    dues_to: int
    slots_from: int


class Mode(Record):
    """A routing that makes an activity's output from the same material."""

    hours: float  # of work, like the next two
    setup: float
    cleanup: float
    cost: float
    link_saving: float
    earliest_start: float
    latest_start: float
    batch_size: float
    routing: int
    batches: int
    link: int  # campaigns with the same one, unless -1, need nothing between them
    machine: int  # the first of its machines
    family: int  # on that one
    needs_from: int
    needs_to: int
    uses_from: int
    uses_to: int
    blocked_from: int
    blocked_to: int
    has_calendar: bool  # downtimes or start days
    pauses: bool


class MachineNeed(Record):
    """One machine of a mode."""

    machine: int
    family: int


class ResourceNeed(Record):
    """What a mode holds of a resource while it runs."""

    amount: float
    resource: int


class Precedence(Record):
    """Material that comes at a share of one activity's run, and is drawn at a share of another's."""

    yield_share: float
    draw_share: float
    min_lag: float
    max_lag: float
    last_draw: float  # hours after that share of the taker's run
    supplier: int
    taker: int
    stays: bool  # in the supplier's machines, until the last draw


class Due(Record):
    """The hour by which a share of an activity's run should be done, and the price of each hour later."""

    share: float
    hour: float
    weight: float


class Machine(Record):
    """A facility. Its slots are what stays on it, between a first that sets its state and an endless last."""

    slots_from: int
    slots_to: int
    changeovers_from: int
    families: int


class Slot(Record):
    """A run on a machine, in a list that is linked both ways."""

    start: float
    end: float
    setup: float
    cleanup: float
    link_saving: float
    family: int
    link: int
    before: int
    after: int
    machine: int
    previous_last: int  # the machine's last slot before this one was placed


class Project(Workspace):
    """All that the searches on activities read. It never changes while they run."""

    size: ProjectSize
    jobs: Rows[Job]
    activities: Rows[Activity]
    modes: Rows[Mode]
    needs: Rows[MachineNeed]
    uses: Rows[ResourceNeed]
    blocked: Rows[Window]
    arcs: Rows[Precedence]
    successors: Rows[int]  # arcs, by supplier
    dues: Rows[Due]
    machines: Rows[Machine]
    slots: Rows[Slot]
    changeovers: Rows[ChangeoverRow]
    step_starts: Rows[float]
    capacities: Rows[float]  # by step, then resource


@compiled
def changeover_between(p: Project, machine: Machine, old: int, new: int) -> ChangeoverRow:
    """Row 0 is none. Family 0 is a machine without a matrix, or the end of its slots."""
    return p.changeovers[machine.changeovers_from + old * machine.families + new if new > 0 else 0]

"""The state of the list annealing."""

from optimizer.jit import Record, Rows, Workspace

EARLIER, STAYS, LATER = range(3)


class ListAnnealingRun(Record):
    """The settings of a run, and how it stands."""

    first_acceptance: float  # the share of moves that are to be accepted though they raise the cost
    last_acceptance: float
    temperature: float
    work_allowed: float  # see `ScheduleTotals.work`
    cost: float
    lowest_cost: float
    prefix_cost: float
    changed: int  # the activity whose mode the move in hand changes, or -1
    old_mode: int
    machine: int  # that the rivals share, or -1
    rivals: int  # 0 until they are listed
    has_risen: bool
    seed: int


class ListPosition(Record):
    """A job in the list, and the cost of all up to it, makespan aside."""

    cost: float
    job: int


class Choice(Record):
    """An activity's mode and start, and the hold that follows from its takers."""

    start: float
    hold: float
    mode: int


class SortKey(Record):
    """A job or an activity, and the hour by which it is sorted."""

    start: float
    number: int


class Rival(Record):
    """A job that competes with the one at the sweep's position."""

    position: int
    family: int


class JobList(Workspace):
    """A priority list of jobs, the one being tried, and the best schedule met."""

    run: ListAnnealingRun
    order: Rows[ListPosition]
    trial: Rows[ListPosition]
    kept: Rows[Choice]  # by activity: the present schedule
    best: Rows[Choice]  # given: the modes, and starts to sort the list by
    sides: Rows[int]  # by job
    rivals: Rows[Rival]
    keys: Rows[SortKey]

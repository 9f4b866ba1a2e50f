"""The method's steps: the model alone if it is small, then the default search, then the model again."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from optimizer.mip.exact.incumbent import IncumbentPlan
from optimizer.mip.exact.refusals import refuse_huge_numbers, refuse_unfit, without_a_plan
from optimizer.mip.program import LARGEST_OPTION, Answer, Program, Variable
from optimizer.mip.solver_process import solve_promptly
from optimizer.mip.time_indexed.coverage import choices_left_out, covers
from optimizer.mip.time_indexed.grid import Tick, ticks
from optimizer.mip.time_indexed.model import ExactModel
from optimizer.mip.time_indexed.size import choose_grid, variables
from optimizer.mip.time_indexed.tightening import tighten
from optimizer.mip.time_limit import OutOfTimeError, SolveMonitor
from optimizer.mip.trimming import trimmed
from optimizer.options import Progress, SearchOptions, SearchResult

_TRIED_ALONE = 6_000  # variables
_IN_PROCESS = 3_000  # variables. This model's steps grow long sooner than others'
_ALONE, _SEARCH, _CUTS, _START = 0.4, 0.3, 0.7, 0.3  # shares of the time that is left
_ALONE_SECONDS = 8.0
_VARIABLES_A_SECOND = 4_000  # of search. The larger the model, the more the plan depends on the search
# On this model's long, degenerate relaxations these steps take most of the time, and gain little.
_SETTINGS: dict[str, Any] = {
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}


def solve(
    network: Network,
    options: SearchOptions,
    report: Callable[[Progress], None],
    should_stop: Callable[[], bool],
) -> SearchResult:
    monitor = SolveMonitor(options.time_limit, report, should_stop)
    incumbent = IncumbentPlan(network, monitor)
    solver = _BranchAndCut(network, options, monitor, incumbent)
    size = variables(network, solver.grid).total()
    if size <= _TRIED_ALONE and not choices_left_out(network):
        solver.attempt(monitor.seconds + monitor.part(_ALONE, _ALONE_SECONDS))
    if not (incumbent.is_proven or (monitor.interrupted and solver.has_solution)):
        # Loading the compiled search takes longer than most small proofs.
        from optimizer.mip.exact.heuristic import search

        if plan := search(network, options, monitor, _SEARCH, 1 + size / _VARIABLES_A_SECOND):
            incumbent.offer(plan)
    if not incumbent.is_proven:
        solver.attempt(monitor.allowed)
    if incumbent.keeps_rules:
        incumbent.offer(trimmed(network, incumbent.best.plan, timed=monitor.allowed < math.inf))
    return incumbent.result(solver.covers)


class _BranchAndCut:
    """Builds the model, tightens it with cuts, and lets HiGHS branch from the incumbent."""

    def __init__(
        self, network: Network, options: SearchOptions, monitor: SolveMonitor, incumbent: IncumbentPlan
    ) -> None:
        self._network, self._monitor, self._incumbent = network, monitor, incumbent
        self._fixed_only = incumbent.best.verdict
        self.grid = choose_grid(network)
        refuse_unfit(network, self.grid, self._fixed_only)
        self.has_solution = False
        self._settings = _SETTINGS | {"random_seed": options.seed % 2**31}
        if options.evaluations is not None:
            self._settings["mip_max_nodes"] = min(options.evaluations, LARGEST_OPTION)

    @property
    def covers(self) -> str:
        spares_fixed, breaches = bool(self._fixed_only.warnings), self._incumbent.unavoidable
        return covers(self._network, self.grid, spares_fixed=spares_fixed, breaches=breaches)

    def attempt(self, until: float) -> None:
        """Improves the incumbent and its bound, until that second at the latest."""
        monitor, incumbent = self._monitor, self._incumbent
        with suppress(OutOfTimeError):
            model = ExactModel(self._network, self.grid, self._latest(), partial(monitor.check, until))
            refuse_huge_numbers(model.program)
            if not self._settle_promises(model, until):
                return
            cuts_until = monitor.seconds + _CUTS * (until - monitor.seconds)
            incumbent.raise_bound(tighten(model, partial(monitor.is_over, cuts_until)))
            monitor.check(until)
            start = self._start(model, until)
            monitor.check(until)
            if not incumbent.is_proven:
                self._take(model, self._branch(model, start, until), had_start=start is not None)

    def _latest(self) -> Tick:
        """A plan that works beyond this costs as much as the best one, in makespan alone."""
        network, incumbent = self._network, self._incumbent
        if not ((weight := network.settings.weight_makespan) and incumbent.has_plan):
            return ticks(network.horizon)
        return ticks(min(network.horizon, incumbent.best.cost / weight - TIME_TOLERANCE))

    def _settle_promises(self, model: ExactModel, until: float) -> bool:
        """Holds the model to as many promises as can be kept. False if that number is not known in time."""
        incumbent, monitor = self._incumbent, self._monitor
        if incumbent.keeps_rules and not incumbent.best.breaches.promises:
            model.promises.keep_all()
            return True

        def solve_goal(program: Program) -> Answer:
            seconds = until - monitor.seconds
            return solve_promptly(
                program, seconds, monitor.is_over, max_in_process=_IN_PROCESS, **self._settings
            )

        if (answer := model.promises.keep_most(solve_goal)) is None or answer.status == "infeasible":
            return True
        if answer.values is not None:
            found = incumbent.offer(model.plan_of(model.polished(answer.values)))
            if answer.status == "optimal":
                incumbent.unavoidable = max(incumbent.unavoidable, found.breaches)
        return answer.status == "optimal"

    def _start(self, model: ExactModel, until: float) -> dict[Variable, float] | None:
        """The best plan's campaigns, with the best deliveries for them."""
        incumbent, monitor = self._incumbent, self._monitor
        if not incumbent.has_plan or (choices := model.choices_of(incumbent.best.plan)) is None:
            return None
        seconds = _START * (until - monitor.seconds)
        values = solve_promptly(model.program.with_fixed(choices), seconds, monitor.is_over).values
        if values is None:
            return None
        incumbent.offer(model.plan_of(start := model.polished(values)))
        return dict(enumerate(start.tolist()))

    def _branch(self, model: ExactModel, start: dict[Variable, float] | None, until: float) -> Answer:
        incumbent, monitor = self._incumbent, self._monitor

        def should_stop() -> bool:
            # The solver cannot tell by itself, where the best plan lies outside the model.
            return monitor.is_over(until) or incumbent.is_proven

        def hear(news: Answer) -> None:
            incumbent.raise_bound(news.bound)
            monitor.note(news.cost)

        seconds = until - monitor.seconds
        return solve_promptly(model.program, seconds, should_stop, hear, start, _IN_PROCESS, **self._settings)

    def _take(self, model: ExactModel, answer: Answer, *, had_start: bool) -> None:
        incumbent = self._incumbent
        self._monitor.evaluations += max(1, answer.nodes)
        if answer.status == "infeasible" and not incumbent.keeps_rules:
            raise without_a_plan(self._fixed_only, self.covers)
        # With a start, "infeasible" is the solver's rounding. Without, the model holds no plan to beat it.
        if answer.status != "infeasible" or not had_start:
            incumbent.raise_bound(answer.bound)
        if answer.values is not None:
            self.has_solution = True
            incumbent.offer(model.plan_of(model.polished(answer.values)))

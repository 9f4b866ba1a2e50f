"""The course of the method: the model alone if it is small, then the default search, then the model again."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from optimizer.mip.exact.coverage import covers
from optimizer.mip.exact.grid import Tick, ticks
from optimizer.mip.exact.model import Model, Values
from optimizer.mip.exact.refusals import refuse_huge_numbers, refuse_unfit, without_a_plan
from optimizer.mip.exact.size import choose_grid, variables
from optimizer.mip.exact.standing import Standing
from optimizer.mip.exact.tightening import tighten
from optimizer.mip.exact.trimming import trimmed
from optimizer.mip.program import Answer, Variable
from optimizer.mip.solver_process import solve_promptly
from optimizer.options import Progress, SearchOptions, SearchResult

_TRIED_ALONE = 6_000  # variables
_IN_PROCESS = 3_000  # variables. This model's steps grow long sooner than others'
_ALONE, _SEARCH, _CUTS, _START = 0.4, 0.3, 0.7, 0.3  # shares of the time that is left
_ALONE_SECONDS, _SETTLING_SECONDS, _TRIMMING_SECONDS = 8.0, 2.0, 0.5
_VARIABLES_A_SECOND = 4_000  # of search. The larger the model, the more the plan depends on the search
# On this model's long, degenerate relaxations these steps take most of the time, and gain little.
_SETTINGS: dict[str, Any] = {
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}


class _OutOfTimeError(Exception):
    pass


def solve(
    network: Network,
    options: SearchOptions,
    report: Callable[[Progress], None],
    should_stop: Callable[[], bool],
) -> SearchResult:
    standing = Standing(network, options, report, should_stop)
    prover = _Prover(network, options, standing)
    size = variables(network, prover.grid).total()
    if size <= _TRIED_ALONE:
        prover.attempt(standing.seconds + standing.part(_ALONE, _ALONE_SECONDS))
    if not (standing.is_proven or (standing.interrupted and prover.has_solution)):
        # Loading the compiled search takes longer than most small proofs.
        from optimizer.mip.exact.heuristic import search

        search(network, options, standing, _SEARCH, 1 + size / _VARIABLES_A_SECOND)
    if not standing.is_proven:
        prover.attempt(standing.allowed)
    return standing.result(prover.covers)


class _Prover:
    def __init__(self, network: Network, options: SearchOptions, standing: Standing) -> None:
        self._network, self._standing = network, standing
        self._fixed_only = standing.verdict
        self.grid = choose_grid(network)
        refuse_unfit(network, self.grid, self._fixed_only)
        self.covers = covers(network, self.grid, spares_fixed=bool(self._fixed_only.warnings))
        self.has_solution = False
        self._settings = _SETTINGS | {"random_seed": options.seed % 2**31}
        if options.evaluations is not None:
            self._settings["mip_max_nodes"] = min(options.evaluations, 2**31 - 1)

    def attempt(self, until: float) -> None:
        """Improves the standing's plan and bound, until that second at the latest."""
        with suppress(_OutOfTimeError):
            model = Model(self._network, self.grid, self._latest(), partial(self._check_time, until))
            refuse_huge_numbers(model.program)
            standing = self._standing
            cuts_until = standing.seconds + _CUTS * (until - standing.seconds)
            standing.raise_bound(tighten(model, partial(standing.is_over, cuts_until)))
            self._check_time(until)
            start = self._start(model, until)
            self._check_time(until)
            if not standing.is_proven:
                self._take(model, self._branch(model, start, until), had_start=start is not None)

    def _check_time(self, until: float) -> None:
        if self._standing.is_over(until):
            raise _OutOfTimeError

    def _latest(self) -> Tick:
        """A plan that works beyond this costs as much as the best one, in makespan alone."""
        network, standing = self._network, self._standing
        weight = network.settings.weight_makespan
        affordable = (
            standing.verdict.cost / weight - TIME_TOLERANCE if weight and standing.has_plan else math.inf
        )
        return ticks(min(network.horizon, affordable))

    def _start(self, model: Model, until: float) -> dict[Variable, float] | None:
        """The best plan's campaigns, with the best deliveries for them."""
        standing = self._standing
        if not standing.has_plan or (choices := model.choices_of(standing.plan)) is None:
            return None
        seconds = _START * (until - standing.seconds)
        values = solve_promptly(model.program.with_fixed(choices), seconds, standing.is_over).values
        if values is None:
            return None
        start = _settled(model, values)
        standing.offer(model.plan_of(start))
        return dict(enumerate(start.tolist()))

    def _branch(self, model: Model, start: dict[Variable, float] | None, until: float) -> Answer:
        standing, program = self._standing, model.program

        def should_stop() -> bool:
            # The solver cannot tell by itself, where the best plan lies outside the model.
            return standing.is_over(until) or standing.is_proven

        def hear(news: Answer) -> None:
            standing.raise_bound(news.bound)
            if news.values is not None:
                standing.note(news.cost)

        seconds = until - standing.seconds
        return solve_promptly(program, seconds, should_stop, hear, start, _IN_PROCESS, **self._settings)

    def _take(self, model: Model, answer: Answer, *, had_start: bool) -> None:
        standing = self._standing
        standing.evaluations += max(1, answer.nodes)
        if answer.status == "infeasible" and not standing.has_plan:
            raise without_a_plan(self._fixed_only, self.covers)
        # With a start, "infeasible" is the solver's rounding. Without, the model holds no plan to beat it.
        if answer.status != "infeasible" or not had_start:
            standing.raise_bound(answer.bound)
        if answer.values is not None:
            self.has_solution = True
            plan = model.plan_of(_settled(model, answer.values))
            seconds = _TRIMMING_SECONDS if standing.allowed < math.inf else math.inf
            standing.offer(trimmed(self._network, plan, seconds))


def _settled(model: Model, values: Values) -> Values:
    """A choice that is a millionth off, times a large batch, would deliver what was never made."""
    clean = model.program.with_whole_numbers_of(values).solve(_SETTLING_SECONDS, relaxed=True)
    return values if clean.values is None else clean.values

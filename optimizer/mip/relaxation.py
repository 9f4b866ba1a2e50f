"""A program's linear relaxation, solved again and again as cuts are added or variables fixed."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from optimizer.mip.program import Answer, Program, TermList, Values, Variable, answer_of, summed


class Cut(NamedTuple):
    """A row that is left out until a solution violates it."""

    terms: TermList
    at_most: float = math.inf
    at_least: float = -math.inf

    def slack(self, values: Values) -> float:
        activity = sum(values[variable] * factor for variable, factor in self.terms)
        return float(min(activity - self.at_least, self.at_most - activity))


class LinearRelaxation:
    """Each solve goes on from the basis of the one before. `settings` are HiGHS's options."""

    def __init__(self, program: Program, should_stop: Callable[[], bool], **settings: str) -> None:
        self.solver = program.load(relaxed=True, **settings)
        self.solver.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(should_stop()))

    def solve(self) -> Answer:
        self.solver.run()
        return answer_of(self.solver, is_integer=False)

    def fix(self, values: Mapping[Variable, float]) -> None:
        held = np.array(list(values.values()), dtype=np.float64)
        self.solver.changeColsBounds(len(values), np.array(list(values), dtype=np.int32), held, held)

    def add(self, cuts: Sequence[Cut]) -> None:
        """To the solver alone; the program stays as it is."""
        rows = [summed(cut.terms) for cut in cuts]
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        self.solver.addRows(
            len(cuts),
            np.array([cut.at_least for cut in cuts], dtype=np.float64),
            np.array([cut.at_most for cut in cuts], dtype=np.float64),
            int(starts[-1]),
            starts[:-1],
            np.array([variable for row in rows for variable in row], dtype=np.int32),
            np.array([factor for row in rows for factor in row.values()], dtype=np.float64),
        )

"""The population of the genetic algorithm: good plans that differ from one another."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from optimizer.builder.problem import ProblemData
from optimizer.encoding import Solution
from optimizer.jit import column
from optimizer.search.sequencing.routings import identities_of

_MIN_DISTANCE = 0.15  # as a share of the campaigns; it falls to none as the search goes on


@dataclass(frozen=True, eq=False)
class Member:
    """A plan, with one number for each campaign that stands for its routing, size and place in the order."""

    solution: Solution
    traits: frozenset[int]
    hours: float  # of work; of two plans that rank alike, the one with fewer leaves more room

    def distance(self, other: "Member") -> float:
        return 1 - len(self.traits & other.traits) / max(1, len(self.traits), len(other.traits))


class Population:
    """Its members stand best first."""

    def __init__(self, problem: ProblemData, size: int) -> None:
        self._problem, self.size = problem, size
        self.members: list[Member] = []

    def _member(self, solution: Solution) -> Member:
        problem, lots = self._problem, solution.lots
        routings, identities = column(problem.routings)[lots["routing"]], identities_of(problem, lots)
        facilities = column(problem.stations, "facility")[routings["stations_from"]]
        order = np.lexsort((lots["start"], facilities))
        follows = np.empty(len(lots), np.int64)
        follows[order] = np.roll(identities[order], 1)
        # Alone on its facility, a campaign has only its start to tell its place.
        is_alone = np.bincount(facilities, minlength=1)[facilities] == 1
        follows[is_alone] = np.round(lots["start"][is_alone] * 60)
        traits = zip(
            *(
                part.tolist()
                for part in (
                    identities,
                    follows,
                    lots["routing"],
                    lots["batches"],
                    lots["batch_size"].round(6),
                )
            ),
            strict=True,
        )
        return Member(solution, frozenset(map(hash, traits)), float(routings["cycle"] @ lots["batches"]))

    def admit(self, children: Iterable[Solution], progress: float) -> list[Solution]:
        """The best survive, but first those far enough from every better one. Returns the leading half."""
        candidates = [*map(self._member, children), *self.members]
        apart: list[Member] = []
        close: list[Member] = []
        for member in sorted(candidates, key=lambda member: (member.solution.rank, member.hours)):
            distance = min((member.distance(other) for other in apart), default=1.0)
            if distance > 0:
                (apart if distance > _MIN_DISTANCE * (1 - progress) else close).append(member)
            if len(apart) == self.size:
                break
        self.members = (apart + close)[: self.size]
        return [member.solution for member in apart[: self.size // 2]]

    def parents(self, progress: float) -> list[Solution]:
        """The best, then others in order of rank. Fewer take part as the search goes on."""
        count = max(2, round(self.size * min(1.0, 2.2 - 2 * progress)))
        return [member.solution for member in self.members[:count]]

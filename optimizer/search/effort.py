"""How much a worker may do in an epoch, the time between two meetings of the workers."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

_FIRST_STEP, _STEPS = 16, 32
SECONDS_PER_EVALUATION = 50e-6  # about one move of the local search; other work is counted in this unit


@dataclass(frozen=True)
class Pace:
    """An epoch ends after its evaluations if it has a number of them, and in any case after its seconds."""

    seed: int
    evaluations: int | None
    seconds: float
    first_share: float  # of the stage that is done as the epoch begins, and as it ends
    last_share: float

    def steps(self) -> Iterator[tuple[int, float]]:
        """Yields how many evaluations to make next, and the share of the stage done by then."""
        began, done, step = time.monotonic(), 0, _FIRST_STEP
        while (elapsed := time.monotonic() - began) < self.seconds:
            if self.evaluations is None:
                part = elapsed / self.seconds
                if done:
                    step = min(8 * step, 1 + int(done / elapsed * self.seconds / _STEPS))
            elif done < self.evaluations:
                part, step = (
                    done / self.evaluations,
                    min(self.evaluations - done, 1 + self.evaluations // _STEPS),
                )
            else:
                return
            yield step, self.first_share + part * (self.last_share - self.first_share)
            done += step


class Effort:
    """The work done in one job. Where evaluations pace the search, only the time limit reads the clock."""

    def __init__(self, pace: Pace) -> None:
        self._pace, self._began = pace, time.monotonic()
        self.seed, self.evaluations = pace.seed, 0.0

    def spend(self, evaluations: float) -> None:
        self.evaluations += evaluations

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def evaluations_left(self) -> float:
        if self._pace.evaluations is not None:
            return max(0.0, self._pace.evaluations - self.evaluations)
        return max(0.0, self._pace.seconds - self.seconds) / SECONDS_PER_EVALUATION

    def has_room_for_another(self, done: int) -> bool:
        """Whether half of a further piece of work, like the ones done, would fit."""
        growth, pace = 1 + 0.5 / done, self._pace
        if pace.evaluations is None:
            return self.seconds * growth < pace.seconds
        return self.evaluations * growth < pace.evaluations and self.seconds < pace.seconds

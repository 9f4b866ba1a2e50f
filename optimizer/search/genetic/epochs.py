"""An epoch: what one island does between two meetings of the population."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

_FIRST_STEP, _STEPS = 16, 32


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

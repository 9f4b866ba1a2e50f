"""Long-lived Ray workers. Each gets the problem once, through the object store."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle, islice
from typing import Any, Generic, TypeVar

from optimizer.runtime.ray_runtime import cluster_cores, local_ray, ray

B = TypeVar("B")
J = TypeVar("J")
R = TypeVar("R")

# A long search may lose any number of workers, but a job that kills each one must end it.
_RESTARTING: dict[str, Any] = {"max_restarts": -1, "max_task_retries": 5}


class _Worker:
    """Builds its state on its first job, so that one which Ray has restarted needs nothing else."""

    _state: Any = None

    def run(self, stored: list[Any], work: Callable[[Any, Any], Any], job: Any) -> Any:
        if self._state is None:
            make_state, arguments = ray.get(stored[0])
            self._state = make_state(*arguments)
        return work(self._state, job)


def _warm_up(state: Any, _: None) -> None:
    state.warm_up()


class Workers(Generic[B]):
    """A job's result must depend on the job alone: then any worker may do it, or do it again."""

    def __init__(self, actors: Sequence[Any], stored: Any) -> None:
        self._actors = actors
        self._stored = [stored]  # in a list, or Ray would fetch it for every job

    def __len__(self) -> int:
        return len(self._actors)

    def warm_up(self) -> None:
        self.map(_warm_up, [None] * len(self))

    def map(self, work: Callable[[B, J], R], jobs: Sequence[J]) -> list[R]:
        calls = [
            self._actors[number % len(self)].run.remote(self._stored, work, job)
            for number, job in enumerate(jobs)
        ]
        return list(ray.get(calls))


class InProcess(Workers[B]):
    """One worker in this process, where starting Ray would take longer than the search runs."""

    def __init__(self, state: B) -> None:
        super().__init__([state], None)

    def map(self, work: Callable[[B, J], R], jobs: Sequence[J]) -> list[R]:
        return [work(self._actors[0], job) for job in jobs]


def usable_cores() -> int:
    if cores := cluster_cores():
        return len(cores)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def start_workers(count: int, make_state: Callable[..., B], *arguments: Any) -> Iterator[Workers[B]]:
    with local_ray():
        worker: Any = ray.remote(num_cpus=0, **_RESTARTING)(_Worker)
        # They reserve no core, so that searches never wait for one another, and must be placed by hand.
        affinity = ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy
        places: list[object] = [affinity(node, soft=True) for node in cluster_cores()] or ["DEFAULT"]
        actors = [
            worker.options(scheduling_strategy=place).remote() for place in islice(cycle(places), count)
        ]
        try:
            yield Workers(actors, ray.put((make_state, arguments)))
        finally:
            for actor in actors:
                ray.kill(actor)

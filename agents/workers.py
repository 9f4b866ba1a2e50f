"""Searches, as Ray tasks: neither their work nor their compiler enters an agent's process."""

import asyncio
import os
from collections.abc import Callable, Coroutine, Sequence
from dataclasses import asdict, replace
from typing import Any, TypeVar

import msgspec

from agents.actors.reduction import Reduction
from agents.actors.replica import model_of
from domain import live
from domain.model.errors import InputError
from domain.model.network import Network
from events.schema.commands import RefusedError
from events.schema.payloads import OptimizationFailed, OptimizationFinished
from events.schema.rows import network_of, plan_of, stored_object
from events.store import bus
from events.store.connection import connect
from events.store.follower import Follower
from events.store.log import Log
from events.store.replay import recover
from events.store.server import Address
from optimizer.options import Progress, SearchOptions, SearchResult
from optimizer.runtime.ray_runtime import ray

T = TypeVar("T")
Outcome = OptimizationFinished | OptimizationFailed
_BOUND_SECONDS = 6.0


async def _search(address: Address, number: int) -> Outcome:
    from optimizer.methods import optimize

    loop = asyncio.get_running_loop()
    async with connect(address) as connection:
        log = await Log.open(connection)
        state = await recover(log, at=number)
        network, optimization = network_of(state), state.optimizations[number]

        async def publish(progress: Progress, **more: object) -> None:
            message = msgspec.json.encode({"optimization": number, **asdict(progress), **more})
            await connection.nats.publish(bus.PROGRESS, message)

        def report(progress: Progress) -> None:
            asyncio.run_coroutine_threadsafe(publish(progress), loop)

        following = asyncio.create_task(Follower(log, state).run())  # to see a cancellation
        try:
            options = SearchOptions(**optimization.request.options)
            if options.method == "auto":
                options = replace(options, start_from=plan_of(state))
            result = await asyncio.to_thread(
                optimize, network, options, report, lambda: optimization.status != "running"
            )
        except InputError as refusal:
            return OptimizationFailed(number, str(refusal))
        finally:
            following.cancel()
        end = Progress("searching", result.search_seconds, result.evaluations, result.cost, 1.0)
        proof = result.proof if result.proof and result.proof.least_cost > 0 else None
        await publish(end, lower_bound=result.lower_bound, proof=proof)
        plan = await log.put_object(stored_object(result.plan))
        return OptimizationFinished(number, plan, result.cost, result.evaluations)


async def _improve(address: Address, plant: str) -> list[live.Proposal]:
    async with connect(address) as connection:
        state = await recover(await Log.open(connection))
    return live.improve(model_of(Reduction(state, plant).state(state)), plant)


async def _optimize_each(jobs: Sequence[tuple[Network, SearchOptions]]) -> list[SearchResult]:
    from optimizer.methods import search

    return [await asyncio.to_thread(search, network, options) for network, options in jobs]


async def _bound(network: Network) -> float:
    from optimizer.bound import BoundEffort, lower_bound

    if hasattr(os, "nice"):
        os.nice(10)  # planners' requests come first, and the process ends with this job
    return lower_bound(network, BoundEffort(_BOUND_SECONDS))


def _run(job: Callable[..., Coroutine[Any, Any, T]], *arguments: object) -> T:
    return asyncio.run(job(*arguments))


async def _in_worker(job: Callable[..., Coroutine[Any, Any, T]], *arguments: object) -> T:
    task: Any = ray.remote(num_cpus=0, max_calls=1)(_run)  # one call, so that its memory is given back
    # Pickling a large network would hold up the caller's event loop.
    result: T = await (await asyncio.to_thread(task.remote, job, *arguments))
    return result


async def search(address: Address, number: int) -> Outcome:
    """Optimize the network as it was when optimization `number` started, and store the plan found."""
    return await _in_worker(_search, address, number)


async def improve(address: Address, plant: str) -> list[live.Proposal]:
    return await _in_worker(_improve, address, plant)


async def bound(network: Network) -> float:
    """No valid plan costs less."""
    return await _in_worker(_bound, network)


async def optimize_each(jobs: Sequence[tuple[Network, SearchOptions]]) -> list[SearchResult]:
    """One after another, each on all the workers that it asks for."""
    try:
        return await _in_worker(_optimize_each, jobs)
    except ray.exceptions.RayError as error:
        cause = getattr(error, "cause", None) or error
        raise RefusedError("failed", f"The search failed, and nothing was changed: {cause}") from error

"""Routes that optimize the whole network while planners go on working."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from agents.actors.administration import find_optimization
from events.schema.commands import Note, RefusedError, ReviewOptimization
from events.schema.payloads import Json, OptimizationCancelled, OptimizationStarted
from events.store import bus
from gateway.api.bodies import Limits, Reasoned, ShownAt, WithTokens
from gateway.api.context import ApiContext, TheApi, TheCaller
from gateway.reports.quality import UNKNOWN, quality
from optimizer.options import Method, Proof

router = APIRouter(tags=["optimizations"], prefix="/optimizations")


class Search(Limits):
    """The limits and the method of an optimization."""

    method: Method = "auto"
    apply: Annotated[bool, Field(description="Accept the result if it is better and nothing clashes.")] = (
        False
    )


class Acceptance(WithTokens):
    """Makes an optimization's result the live plan."""

    despite_clashes: bool = False
    base_revision: ShownAt = None


def _status(api: ApiContext, number: int) -> Json:
    optimization = find_optimization(api.state, number)
    progress = dict(api.progress.get(number, {}))
    # Of the plan found, in the network that was searched. Like progress, it does not outlast the gateway.
    bound, proof = progress.pop("lower_bound", None), progress.pop("proof", None)
    known = UNKNOWN
    if optimization.result and bound is not None:
        known = quality(optimization.result.cost, bound, proof and Proof(**proof))
    return {
        "optimization": number,
        "status": optimization.status,
        "user": optimization.user,
        "options": optimization.request.options,
        "progress": progress or None,
        "found_cost": optimization.result and optimization.result.cost,
        "error": optimization.error,
        **known,
    }


@router.post("")
async def start_optimization(api: TheApi, caller: TheCaller, body: Search) -> Json:
    caller.require_chain_planner()
    started = OptimizationStarted(body.model_dump(exclude={"reason", "apply"}, exclude_none=True), body.apply)
    return _status(api, (await api.ask(bus.MASTER, Note(started), caller, body.reason))["revision"])


@router.get("")
async def list_optimizations(api: TheApi, caller: TheCaller) -> Json:
    caller.require_chain_planner()
    return {"optimizations": [_status(api, number) for number in api.state.optimizations]}


@router.get("/{optimization}")
async def show_optimization(api: TheApi, caller: TheCaller, optimization: int) -> Json:
    """Once it has finished, `review` tells what accepting it now would carry over, and what would clash."""
    caller.require_chain_planner()
    review = None
    if find_optimization(api.state, optimization).status == "finished":
        try:
            review = await api.ask(bus.CHAIN_PLANNER, ReviewOptimization(optimization), caller)
        except RefusedError as error:
            if error.kind != "conflict":
                raise
            await api.follower.catch_up()  # it has just been accepted or discarded
    return _status(api, optimization) | {"review": review}


@router.post("/{optimization}/cancel")
async def cancel_optimization(
    api: TheApi, caller: TheCaller, optimization: int, body: Reasoned | None = None
) -> Json:
    """Stop a search, or discard its result."""
    caller.require_chain_planner()
    find_optimization(api.state, optimization)
    await api.ask(bus.MASTER, Note(OptimizationCancelled(optimization)), caller, body.reason if body else "")
    return _status(api, optimization)


@router.post("/{optimization}/accept")
async def accept_optimization(
    api: TheApi, caller: TheCaller, optimization: int, body: Acceptance | None = None
) -> Json:
    """409 for clashes (unless `despite_clashes`), figures that the caller has not seen, or a held token."""
    caller.require_chain_planner()
    find_optimization(api.state, optimization)
    body = body or Acceptance()
    command = ReviewOptimization(
        optimization, True, body.despite_clashes, body.token_hashes, body.base_revision
    )
    review = await api.ask(bus.CHAIN_PLANNER, command, caller, body.reason)
    return _status(api, optimization) | {"review": review, "revision": review["revision"]}

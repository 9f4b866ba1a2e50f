"""Gathers the routes of the planner's day."""

from collections.abc import AsyncIterator

from fastapi import APIRouter, Depends

from agents.planning import as_refusals
from domain.errors import InputError
from events.commands import RefusedError
from events.errors import DamagedLogError, StoreError
from gateway.api import facts, nightly, promises, scenarios, tracing


async def _refuse_bad_input() -> AsyncIterator[None]:
    try:
        with as_refusals():
            yield
    except (StoreError, DamagedLogError) as error:
        raise RefusedError("unavailable", f"The log cannot be used: {error}") from error
    except InputError as error:
        problems = [str(problem) for problem in error.problems[:100]]
        raise RefusedError("invalid", problems[0], {"problems": problems}) from error


router = APIRouter(dependencies=[Depends(_refuse_bad_input)])
for _routes in (promises, tracing, facts, scenarios, nightly):
    router.include_router(_routes.router)

"""Turns what a route raises into an answer with a `detail` for people."""

import json
from collections.abc import Collection
from typing import Any

import nats.errors
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict

from agents.actors.planning import as_refusals
from domain import live
from domain.model.errors import InputError, did_you_mean
from events.errors import DamagedLogError, StoreError
from events.schema.commands import RefusalKind, RefusedError

_STATUS: dict[RefusalKind, int] = {
    "forbidden": 403,
    "unknown": 404,
    "conflict": 409,
    "invalid": 422,
    "failed": 500,
    "unavailable": 503,
}


class Refusal(BaseModel):
    """The body of every answer that is not a success."""

    model_config = ConfigDict(extra="allow")

    detail: str


DOCUMENTED: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Refusal, "description": "Refused. Nothing has changed."},
    503: {"model": Refusal, "description": "An agent or the log does not answer. Retry with the same id."},
}


class _Answer(JSONResponse):
    """JSON in ASCII. A refusal may quote half a surrogate pair, which UTF-8 cannot carry."""

    def render(self, content: Any) -> bytes:
        return json.dumps(content, allow_nan=False).encode()


def _as_refusal(error: Exception) -> RefusedError:
    try:
        with as_refusals():
            raise error
    except RefusedError as refusal:
        return refusal
    except (StoreError, DamagedLogError, nats.errors.Error):
        return RefusedError("unavailable", f"The log cannot be used: {error}")
    except InputError as refused:
        problems = [str(problem) for problem in refused.problems[:100]]
        return RefusedError("invalid", problems[0], {"problems": problems})


async def _refused(_: Request, error: Exception) -> JSONResponse:
    refusal = _as_refusal(error)
    return _Answer({"detail": refusal.message, **refusal.details}, _STATUS[refusal.kind])


async def _malformed(_: Request, error: RequestValidationError) -> JSONResponse:
    problems = [f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}" for problem in error.errors()[:100]]
    return _Answer({"detail": "; ".join(problems)}, 422)


async def _failed(_: Request, __: Exception) -> JSONResponse:
    return _Answer({"detail": "The request failed inside the gateway; its log says why"}, 500)


def answer_refusals(app: FastAPI) -> None:
    for kind in (RefusedError, InputError, nats.errors.Error, live.ChangeError, live.RuleViolationError):
        app.exception_handler(kind)(_refused)
    app.exception_handler(RequestValidationError)(_malformed)
    app.exception_handler(Exception)(_failed)


def require_known(kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise RefusedError("unknown", f"There is no {kind} '{name}'{did_you_mean(name, known)}")

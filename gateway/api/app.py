"""Assembles the routes, and turns refusals into answers."""

from importlib.metadata import version

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from events.commands import RefusalKind, RefusedError
from gateway.api import chain, changes, history, optimizations, plans, proposals, tokens, users
from gateway.api.desk import Desk, authenticate

_STATUS: dict[RefusalKind, int] = {
    "forbidden": 403,
    "unknown": 404,
    "conflict": 409,
    "invalid": 422,
    "failed": 500,
    "unavailable": 503,
}


async def _refused(_: Request, error: RefusedError) -> JSONResponse:
    return JSONResponse({"detail": error.message, **error.details}, _STATUS[error.kind])


async def _malformed(_: Request, error: RequestValidationError) -> JSONResponse:
    problems = [f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}" for problem in error.errors()]
    return JSONResponse({"detail": "; ".join(problems).encode(errors="replace").decode()}, 422)


def create_app(desk: Desk) -> FastAPI:
    # FastAPI's documentation pages load scripts from other hosts, so only the schema is served.
    app = FastAPI(title="Chainplan", version=version("chainplan"), docs_url=None, redoc_url=None)
    app.state.desk = desk
    app.exception_handler(RefusedError)(_refused)
    app.exception_handler(RequestValidationError)(_malformed)
    for routes in (changes, plans, tokens, proposals, chain, optimizations, users, history):
        app.include_router(routes.router, prefix="/api", dependencies=[Depends(authenticate)])

    @app.get("/", include_in_schema=False)
    async def front_door() -> dict[str, str]:
        return {"name": app.title, "version": app.version, "openapi": "/openapi.json"}

    return app

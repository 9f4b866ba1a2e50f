"""Assembles the routes, and turns refusals into answers."""

from importlib.metadata import version

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from events.commands import RefusalKind, RefusedError
from gateway.api import chain, changes, day, history, optimizations, plans, proposals, tokens, users
from gateway.api.desk import Desk, authenticate
from gateway.board import downloads
from gateway.board import routes as board_routes
from gateway.board.past import Past
from gateway.board.site import SignInLink, site_router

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


def create_app(desk: Desk, link: SignInLink) -> FastAPI:
    # FastAPI's documentation pages load scripts from other hosts, so only the schema is served.
    app = FastAPI(title="Chainplan", version=version("chainplan"), docs_url=None, redoc_url=None)
    app.state.desk, app.state.past = desk, Past()
    app.exception_handler(RefusedError)(_refused)
    app.exception_handler(RequestValidationError)(_malformed)
    planning = (day, changes, plans, tokens, proposals, chain, optimizations, users, history)
    for routes in (*planning, board_routes, downloads):
        app.include_router(routes.router, prefix="/api", dependencies=[Depends(authenticate)])
    app.include_router(site_router(link))
    return app

"""Assembles the routes, and what each request passes on its way to them."""

from importlib.metadata import version

from fastapi import Depends, FastAPI

from gateway.api import (
    actuals,
    chain,
    changes,
    health,
    history,
    metrics,
    nightly,
    optimizations,
    plans,
    promises,
    proposals,
    scenarios,
    supplies,
    tokens,
    tracing,
    undo,
    users,
)
from gateway.api.context import ApiContext, authenticate
from gateway.api.limits import Admission, user_rate
from gateway.api.observing import Observer
from gateway.api.refusals import DOCUMENTED, answer_refusals
from gateway.board import bound, downloads
from gateway.board import routes as board_routes
from gateway.board.past import Past
from gateway.board.site import SignInLink, site_router

_DAY = (promises, tracing, actuals, supplies, scenarios, nightly)
_PLANNING = (changes, undo, plans, tokens, proposals, chain, optimizations, users, history)


def create_app(api: ApiContext, link: SignInLink) -> FastAPI:
    # FastAPI's documentation pages load scripts from other hosts, so only the schema is served.
    app = FastAPI(title="Chainplan", version=version("chainplan"), docs_url=None, redoc_url=None)
    app.state.api, app.state.past, app.state.traffic = api, Past(), metrics.Traffic()
    app.state.bound = bound.LatestBound()
    app.add_middleware(Admission, api, user_rate())
    app.add_middleware(Observer, app.state.traffic)
    answer_refusals(app)
    with_key = [Depends(authenticate)]
    for routes in (*_DAY, *_PLANNING, board_routes, bound, downloads):
        app.include_router(routes.router, prefix="/api", dependencies=with_key, responses=DOCUMENTED)
    app.include_router(metrics.router, dependencies=with_key, responses=DOCUMENTED)
    app.include_router(health.router)
    app.include_router(site_router(link))
    return app

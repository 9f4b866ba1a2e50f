"""The cluster's state and the gateway's traffic, for Prometheus."""

import asyncio
import shutil

from fastapi import APIRouter, Request, Response
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4

from agents.actors.tokens import live_lease
from events.store import bus
from gateway.api.context import ApiContext, TheApi
from gateway.api.health import agent_answers, log_answers

router = APIRouter(tags=["operations"])
_SECONDS = (0.005, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 15, 60)


class Traffic:
    """Labelled by a route's pattern, never its path, so that callers cannot add series."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        labels = ("method", "route")
        self._requests = Counter("chainplan_requests", "Requests", (*labels, "status"), registry=registry)
        self._seconds = Histogram(
            "chainplan_request_seconds", "Until the answer began", labels, buckets=_SECONDS, registry=registry
        )

    def count(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)


def _figures(api: ApiContext) -> dict[str, tuple[str, float]]:
    state, start = api.state, api.replica.network().clock.origin
    searches = sum(entry.status == "running" for entry in state.optimizations.values())
    return {
        "revision": ("Events in the log", state.revision),
        "plan_cost": ("The cost of the live plan", state.cost),
        "campaigns": ("Campaigns in the live plan", len(state.campaigns)),
        "conflicts": ("Open conflicts", len(api.replica.model().conflicts)),
        "proposals": ("Proposals that wait for a decision", len(state.proposals)),
        "tokens_held": ("Plants whose token is held", sum(bool(live_lease(state, p)) for p in state.plants)),
        "optimizations_running": ("Searches of the live plan that are under way", searches),
        "plan_start_timestamp_seconds": ("Hour 0, which each nightly run moves on", start.timestamp()),
        "disk_free_bytes": ("Room beside the data folder", shutil.disk_usage(api.cluster.folder.path).free),
    }


async def _present(api: ApiContext) -> CollectorRegistry:
    subjects = {("master", ""): bus.MASTER, ("chain_planner", ""): bus.CHAIN_PLANNER}
    subjects |= {("plant", plant): bus.plant_subject(plant) for plant in api.state.plants}
    log, *agents = await asyncio.gather(
        log_answers(api), *(agent_answers(api, subject) for subject in subjects.values())
    )
    registry = CollectorRegistry()
    agent_up = Gauge("chainplan_agent_up", "Whether it answers", ("agent", "plant"), registry=registry)
    for labels, answers in zip(subjects, agents, strict=True):
        agent_up.labels(*labels).set(answers)
    for name, (meaning, value) in (_figures(api) | {"log_up": ("Whether the log answers", log)}).items():
        Gauge(f"chainplan_{name}", meaning, registry=registry).set(value)
    return registry


@router.get("/metrics", response_class=Response)
async def show_metrics(api: TheApi, request: Request) -> Response:
    """In Prometheus's text format. A viewer's key is enough."""
    registries = (await _present(api), request.app.state.traffic.registry)
    return Response(b"".join(map(generate_latest, registries)), media_type=CONTENT_TYPE_PLAIN_0_0_4)

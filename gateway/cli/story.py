"""The demo's story. Every step is a real request to the cluster, and every figure comes from its answer."""

import asyncio
import time
from pathlib import Path

from domain.model.network import Network
from events.audit.history import open_history
from events.audit.verify import verify
from gateway.cli import console
from gateway.cli.audit import print_events
from gateway.cli.optimizing import follow
from gateway.cli.outcomes import Json, print_outcome, print_proposals, print_repair
from gateway.client import Client

_EVALUATIONS = 4000
_BREAKDOWN_HOURS = 72
_TIMEOUT_SECONDS = 15


def _heading(text: str) -> None:
    console.say("")
    console.say(text, "bold")


def _optimize(admin: Client) -> None:
    _heading("1. Optimize the whole network")
    started = admin.start_optimization(evaluations=_EVALUATIONS, reason="The demo's first plan")
    follow(admin, started["optimization"])
    admin.accept_optimization(started["optimization"])
    plan = admin.plan()
    made, shipped, bought = (len(plan[key]) for key in ("campaigns", "shipments", "purchase_orders"))
    decisions = f"{made} campaigns, {shipped} shipments and {bought} purchase orders"
    console.say(f"{decisions} at a cost of {plan['cost']:,.2f}.")


def _worst_breakdown(admin: Client, network: Network) -> tuple[str, Json]:
    """Previews a breakdown under each campaign, and picks the one that reaches the most other plants."""
    options = []
    for campaign in admin.plan()["campaigns"]:
        if not campaign["fixed"]:
            start, plant = round(campaign["start_hour"]), campaign["plant"]
            facility = network.routings[campaign["routing"]].facilities[0]
            change = {
                "type": "add_downtime",
                "facility": facility,
                "start": start,
                "end": start + _BREAKDOWN_HOURS,
            }
            ripple = admin.preview(plant, [change])["ripple"]
            options.append(((len(set(ripple["plants"]) - {plant}), -len(ripple["campaigns"])), plant, change))
    return max(options, key=lambda option: option[0])[1:]


def _break_down(admin: Client, network: Network) -> list[str]:
    plant, change = _worst_breakdown(admin, network)
    when = network.clock.local(change["start"])
    _heading(f"2. {change['facility']} in {plant} breaks down for three days from {when:%a %d %b, %H:%M}")
    key = admin.add_user(f"{plant} planner", "planner", [plant])["key"]
    with Client(admin.url, key) as planner, planner.holding(plant) as token:
        revision = planner.plan()["revision"]
        outcome = planner.change(plant, [change], token=token, base_revision=revision, reason="Breakdown")
    print_outcome(outcome)
    return sorted({plant for conflict in admin.plan()["conflicts"] for plant in conflict["plants"]})


def _hear_proposals(admin: Client, plants: list[str]) -> None:
    _heading("3. The agents of the plants that are hit propose repairs")
    deadline = time.monotonic() + _TIMEOUT_SECONDS
    while time.monotonic() < deadline and not {p["plants"][0] for p in admin.proposals()} >= set(plants):
        time.sleep(0.2)
    print_proposals(admin.proposals())


async def _audit(data: Path) -> None:
    _heading("5. The audit trail")
    async with open_history(data) as history:
        print_events([record async for record in history.records()])
        found = await verify(history)
    console.say(f"The hash chain of {found.events} events is intact. Head: {found.head}")


def tell_story(admin: Client, network: Network, data: Path) -> None:
    _optimize(admin)
    _hear_proposals(admin, _break_down(admin, network))
    _heading("4. The chain planner combines them, and commits one repair under all the tokens")
    print_repair(admin.repair(apply=True, reason="Repair after the breakdown"))
    asyncio.run(_audit(data))

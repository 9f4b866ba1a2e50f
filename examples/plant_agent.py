"""An outside program that acts as one plant's agent, through the HTTP API alone.

Whenever its plant lacks material, it proposes that the starved campaigns wait, and accepts that itself.

    export CHAINPLAN_KEY=$(chainplan user add "Krefeld agent" --role planner --plant Krefeld --data DIR)
    python plant_agent.py http://127.0.0.1:8750 Krefeld
"""

import os
import sys
from contextlib import suppress
from typing import Any

from chainplan import ApiError, Client

Json = dict[str, Any]
MAX_TRIES = 20


def delays(ripple: Json, plant: str) -> dict[str, float]:
    """How long each of the plant's campaigns must wait for the last of its inputs."""
    hours: dict[str, float] = {}
    for hit in ripple["campaigns"]:
        if hit["plant"] == plant and hit["delay_hours"]:
            hours[hit["campaign"]] = hours.get(hit["campaign"], 0.0) + hit["delay_hours"]
    return hours


def moves_that_fit(client: Client, plant: str, hours: dict[str, float]) -> list[Json]:
    """Previews the moves, and follows each refusal's advice until they are accepted."""
    movable = [
        row for row in client.model(plant)["campaigns"] if row["campaign"] in hours and not row["fixed"]
    ]
    starts = {row["campaign"]: row["start_hour"] + hours[row["campaign"]] for row in movable}
    for _ in range(MAX_TRIES if starts else 0):
        moves = [{"type": "move", "campaign": name, "start_hour": start} for name, start in starts.items()]
        try:
            client.preview(plant, moves)
        except ApiError as refusal:
            if refusal.body.get("nearest_start") is None:
                raise
            starts[refusal.body["campaign"]] = refusal.body["nearest_start"]
        else:
            return moves
    return []


def answer(client: Client, plant: str, event: Json) -> None:
    if moves := moves_that_fit(client, plant, delays(event["fact"]["ripple"], plant)):
        proposal = client.propose(plant, moves, "wait for the material", cause=event["revision"])
        outcome = client.accept(proposal["proposal"], reason="Accepted by the plant's own agent")
        print(f"Answered revision {event['revision']} with revision {outcome['revision']}", flush=True)


def serve(client: Client, plant: str) -> None:
    revision = client.model(plant)["log_revision"]
    print(f"Watching from revision {revision}", flush=True)
    for event in client.events(after=revision):
        fact = event["fact"]
        if fact["type"] in ("plan.changed", "proposal.accepted") and plant in fact["ripple"]["plants"]:
            try:
                answer(client, plant, event)
            except ApiError as refusal:  # nothing fits, or a person holds the token
                print(f"Revision {event['revision']} is left to a person: {refusal}", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 3 or "CHAINPLAN_KEY" not in os.environ:
        sys.exit(__doc__)
    with Client(sys.argv[1], os.environ["CHAINPLAN_KEY"]) as connection, suppress(KeyboardInterrupt):
        serve(connection, sys.argv[2])

"""Movements of stock, and their order at one instant."""

import math
from dataclasses import dataclass

from domain.model.clock import TIME_TOLERANCE

ARRIVAL, DRAW, DEPARTURE, DELIVERY, EXPIRY = range(5)
# Added to an hour for sorting, so that times within the tolerance count as one instant.
SORT_SHIFT = (-TIME_TOLERANCE, 0.0, TIME_TOLERANCE / 200, TIME_TOLERANCE / 100, TIME_TOLERANCE)

# Sort key, kind, rank within the kind, hour, quantity, and the name of the campaign, shipment, purchase
# order or demand. A plain arrival is new, and a plain expiry ends the oldest plain arrival.
Movement = tuple[float, int, float, float, float, str]


@dataclass(slots=True, eq=False)
class Provenance:
    """Where an arrival comes from, and how long it lasts."""

    born: float  # its age counts from then
    expires: float = math.inf
    maker: str = ""  # the campaign, at whichever site
    via: str = ""  # the shipment or purchase order that brought it to this site
    origin: str = ""  # the purchase order by which it entered the network


class TrackedMovement(Movement):
    """The arrival or expiry of a lot that is aged, stays in its vessel, was shipped or was ordered."""

    provenance: Provenance


class FreshDelivery(Movement):
    """A delivery that takes only what was born late enough to have its demand's `min_life` left."""

    born_from: float


def movement(kind: int, hour: float, quantity: float, name: str = "", rank: float = 0.0) -> Movement:
    return (hour + SORT_SHIFT[kind], kind, rank, hour, quantity, name)


def tracked(arrival: Movement, provenance: Provenance) -> list[Movement]:
    """An arrival with its provenance, and its expiry if it has one. What is too old is scrapped at once."""
    moves = [TrackedMovement(arrival)]
    if provenance.expires < arrival[3] - TIME_TOLERANCE:
        moves.append(TrackedMovement((arrival[0] + TIME_TOLERANCE / 2, EXPIRY, 0.0, arrival[3], 0.0, "")))
    elif provenance.expires < math.inf:
        moves.append(TrackedMovement(movement(EXPIRY, max(arrival[3], provenance.expires), 0.0)))
    for move in moves:
        move.provenance = provenance
    return [*moves]


def fresh(delivery: Movement, min_life: float, shelf_life: float) -> Movement:
    """The delivery, limited to stock that has `min_life` left."""
    if not (min_life and shelf_life):
        return delivery
    move = FreshDelivery(delivery)
    move.born_from = delivery[3] + min_life - shelf_life
    return move


def is_yield(move: Movement) -> bool:
    """Whether it is a campaign's output, arriving where it was made."""
    return (
        move[1] == ARRIVAL
        and bool(move[5])
        and not (isinstance(move, TrackedMovement) and move.provenance.via)
    )

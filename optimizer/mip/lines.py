"""What lies between two campaigns on the same facilities: changeovers, or a link."""

from domain.model.network import Network
from domain.model.tables import Changeover, Routing


def changeovers_between(network: Network, first: Routing, second: Routing) -> list[Changeover]:
    """The rows that apply on the facilities that the two share."""
    matrices = (network.facilities[name].matrix for name in first.facilities if name in second.facilities)
    rows = (
        network.changeover(m, network.family(first.process, m), network.family(second.process, m))
        for m in matrices
    )
    return [row for row in rows if row]


def gains_by_link(network: Network, routing: Routing) -> bool:
    """Whether a setup carried over from one of its campaigns to the next saves anything."""
    saved = (routing.setup_time, routing.setup_cost, routing.cleanup_time, routing.cleanup_cost)
    return not routing.max_batches and (any(saved) or bool(changeovers_between(network, routing, routing)))

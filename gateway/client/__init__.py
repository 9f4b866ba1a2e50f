"""A Python client for the HTTP API of a running cluster.

It talks HTTP only, and imports nothing of `agents`, `events` or `gateway.api`.
"""

from gateway.client.collaboration import CollaborationCalls
from gateway.client.day import DayCalls
from gateway.client.supplies import SupplyCalls
from gateway.client.transport import ApiError

__all__ = ["ApiError", "Client"]


class Client(CollaborationCalls, DayCalls, SupplyCalls):
    """Where a method takes `where`, that is a plant's name or a chain-planner model's number."""

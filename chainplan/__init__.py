"""An open production planner for networks of process plants.

network = chainplan.load("my-network")
result = chainplan.optimize(network, seconds=30)
chainplan.save_plan("my-plan", network, result)
"""

from chainplan._api import check, load, load_plan, optimize, save_plan
from domain.model.errors import InputError, InputWarning, Problem
from domain.model.network import Network
from domain.model.plan import Campaign, Delivery, Plan, PurchaseOrder, Shipment
from domain.rules import Verdict, Violation
from gateway.client import ApiError, Client
from gateway.examples import example_path
from optimizer.options import Progress, SearchResult

__all__ = [
    "ApiError",
    "Campaign",
    "Client",
    "Delivery",
    "InputError",
    "InputWarning",
    "Network",
    "Plan",
    "Problem",
    "Progress",
    "PurchaseOrder",
    "SearchResult",
    "Shipment",
    "Verdict",
    "Violation",
    "check",
    "example_path",
    "load",
    "load_plan",
    "optimize",
    "save_plan",
]

"""Why a demand is late or a mandate unmet, as sentences."""

from domain.checker import Verdict
from domain.network import Network
from domain.plan import Plan


def demand_reasons(network: Network, plan: Plan, verdict: Verdict) -> dict[str, str]:
    return {}


def violation_messages(network: Network, plan: Plan, verdict: Verdict) -> list[str]:
    return [violation.message for violation in verdict.violations]

"""Takes from a plan the batches that serve nothing. Where they are free, the solver has no reason to."""

import time

from domain.model.network import Network
from domain.model.plan import Campaign, Plan
from domain.rules import check


def trimmed(network: Network, plan: Plan, seconds: float) -> Plan:
    """It is as valid as the plan, and costs no more."""
    deadline, most = time.monotonic() + seconds, check(network, plan).cost * (1 + 1e-12)
    # The latest first, so that what fed a needless campaign is found needless too.
    for campaign in reversed([c for c in plan.campaigns if c.campaign not in network.fixed]):
        too_few, enough, tries = -1, campaign.batches, [0, campaign.batches - 1]
        while enough - too_few > 1 and time.monotonic() < deadline:
            batches = tries.pop(0) if tries else (too_few + enough) // 2
            verdict = check(network, shorter := _resized(plan, campaign, batches))
            if verdict.valid and not verdict.warnings and verdict.cost <= most:
                plan, enough = shorter, batches
            else:
                too_few = batches
    return plan


def _resized(plan: Plan, campaign: Campaign, batches: int) -> Plan:
    resized = campaign.model_copy(update={"batches": batches})
    campaigns = (resized if c.campaign == campaign.campaign else c for c in plan.campaigns)
    return Plan(campaigns=tuple(c for c in campaigns if c.batches), deliveries=plan.deliveries)

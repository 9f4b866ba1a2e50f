"""Takes from a plan the batches that serve nothing. Where they are free, a solver has no reason to."""

from collections.abc import Mapping, Sequence

from msgspec import structs

from domain.live import LiveModel
from domain.model.network import Network
from domain.model.plan import Plan
from optimizer.mip.time_limit import TimeLimit

# Campaigns that may go together, with the fewest batches that each must keep otherwise.
CampaignGroups = Sequence[Mapping[str, int]]
_SECONDS = 1.0


def trimmed(network: Network, plan: Plan, *, timed: bool, groups: CampaignGroups = ()) -> Plan:
    """It breaks no more rules than the plan, and costs no more. `timed` work ends after a second."""
    model, limit = LiveModel(network, plan), TimeLimit(_SECONDS)
    most, faults = model.cost * (1 + 1e-12), _faults(model)

    def resize(sizes: Mapping[str, int]) -> bool:
        """Unless that harms the plan."""
        if timed and limit.is_over():
            return False
        before = {name: model.campaigns[name] for name in sizes}
        for name, was in before.items():
            model.put(name, structs.replace(was, batches=sizes[name]) if sizes[name] else None)
        if _faults(model) <= faults and model.cost <= most:
            return True
        for name, was in before.items():
            model.put(name, was)
        return False

    fewest = {name: batches for group in groups for name, batches in group.items()}
    for group in reversed(groups):
        if any(group.values()):
            resize(dict.fromkeys(group, 0))
    # The latest first, so that what fed a needless campaign is found needless too.
    for name in reversed([name for name in model.campaigns if name not in network.fixed]):
        too_few, enough = fewest.get(name, 0) - 1, model.campaigns[name].batches
        tries = [enough - 1, too_few + 1]
        while enough - too_few > 1:
            batches = tries.pop() if tries else (too_few + enough) // 2
            too_few, enough = (too_few, batches) if resize({name: batches}) else (batches, enough)
    kept = (
        model.campaigns[c.campaign].named(c.campaign) for c in plan.campaigns if c.campaign in model.campaigns
    )
    return plan.model_copy(update={"campaigns": tuple(kept)})


def _faults(model: LiveModel) -> set[str]:
    return {fault.message for fault in (*model.conflicts, *model.warnings)}

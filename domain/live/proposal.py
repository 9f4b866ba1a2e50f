"""A proposal: an edit that an agent offers, with what it costs and disturbs."""

from msgspec import Struct

from domain.live.edit import Edit
from domain.live.model import LiveModel, Trial
from domain.live.ownership import plants_touched
from domain.promising.breaches import Breaches, broken_promises


class Proposal(Struct, frozen=True):
    """A repair or an improvement, as the method that found it left the plan."""

    method: str
    plants: tuple[str, ...]  # whose tokens the edit needs
    edit: Edit
    cost_change: float
    disturbed: int  # campaigns that differ from the plan before any breakdown displaced them
    conflicts_left: int  # in the whole network
    breaches: Breaches = Breaches()  # of promises, once the edit is made


def default_price(model: LiveModel) -> float:
    """The price of disturbing a campaign: a tenth of what the mean campaign costs to set up and run."""
    costs = model.costs
    return (
        0.1
        * (costs["setup"] + costs["cleanup"] + costs["changeover"] + costs["run"])
        / max(1, len(model.campaigns))
    )


def proposal_from(
    model: LiveModel, trial: Trial, method: str, cost_before: float, asking: str | None = None
) -> Proposal:
    """What has been done to the model since the trial began."""
    edit = trial.edit()
    plants = plants_touched(model.network, edit, asking)
    return Proposal(
        method,
        plants,
        edit,
        model.cost - cost_before,
        len(trial.disturbed()),
        len(model.conflicts),
        broken_promises(model.schedule),
    )

"""Keeps what is planned in a frozen zone, by fixing it."""

from domain.live.as_run import fix_at
from domain.live.model import LiveModel


def fix_frozen(model: LiveModel) -> None:
    """The zone is to keep new work out. Left unfixed, the old would be moved out by the next repair."""
    for name in [conflict.campaigns[0] for conflict in model.conflicts if conflict.rule == "frozen"]:
        fix_at(model, name, model.campaigns[name])

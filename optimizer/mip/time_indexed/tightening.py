"""Adds inequalities that every plan keeps, but the model's linear relaxation does not."""

import math
from collections.abc import Callable, Iterator

from optimizer.mip.program import Values
from optimizer.mip.relaxation import Cut, LinearRelaxation
from optimizer.mip.time_indexed.batch_cuts import BatchCuts
from optimizer.mip.time_indexed.echelons import Echelon
from optimizer.mip.time_indexed.flows import RunningTotal
from optimizer.mip.time_indexed.grid import FOREVER
from optimizer.mip.time_indexed.model import ExactModel
from optimizer.mip.time_indexed.regions import regions_of
from optimizer.mip.time_indexed.setup_cuts import SetupCuts

_MAX_ROUNDS, _STALL_ROUNDS, _LEAST_RISE = 60, 4, 1e-3


def tighten(model: ExactModel, should_stop: Callable[[], bool]) -> float:
    """Solves the relaxation and cuts it, in rounds. Returns its last cost, which is a lower bound."""
    echelons = [Echelon(model, product) for product in model.network.makers]
    echelons = [echelon for echelon in echelons if echelon.claims and echelon.yields]
    families: list[SetupCuts | BatchCuts] = []
    for echelon in echelons:
        if should_stop():
            return -math.inf
        _outlast_the_last_yield(model, echelon)
        if regions := regions_of(model, echelon):
            families.append(SetupCuts(model.program, echelon, regions))
        if echelon.leaves_remainders:
            families.append(BatchCuts(model.program, echelon, regions))

    def violated_by(values: Values) -> Iterator[Cut]:
        for family in families:
            yield from family.violated_by(values)

    return _cut_in_rounds(model, violated_by, should_stop) if families else -math.inf


def _cut_in_rounds(
    model: ExactModel, violated_by: Callable[[Values], Iterator[Cut]], should_stop: Callable[[], bool]
) -> float:
    relaxation = LinearRelaxation(model.program, should_stop)
    costs: list[float] = []
    cuts: list[Cut] = []
    binding: list[Cut] = []
    while len(costs) < _MAX_ROUNDS and not should_stop():
        answer = relaxation.solve()
        if answer.status != "optimal" or answer.values is None:
            break
        costs.append(answer.cost)
        binding = [cut for cut in cuts if cut.slack(answer.values) < 1e-6]
        has_stalled = (
            len(costs) > _STALL_ROUNDS and costs[-1] - costs[-1 - _STALL_ROUNDS] < _LEAST_RISE * costs[-1]
        )
        if has_stalled or not (found := list(violated_by(answer.values))):
            break
        cuts += found
        relaxation.add(found)
    for cut in binding:
        model.program.require(cut.terms, cut.at_least, cut.at_most)
    return costs[-1] if costs else -math.inf


def _outlast_the_last_yield(model: ExactModel, echelon: Echelon) -> None:
    """Work goes on for as long as the demands that are met need more than has been made."""
    needed = sum(claim.quantity for claim in echelon.claims) - echelon.given_by(FOREVER)
    if not model.goes_on or needed <= 0:
        return
    made, lag = RunningTotal(model.program, echelon.yields), min(claim.lag for claim in echelon.claims)
    lag -= echelon.material.release
    unmet = [(claim.service.unmet, claim.amount) for claim in echelon.claims]
    for tick, goes_on in model.goes_on.items():
        model.program.require([(goes_on, needed), (made.at(tick - lag), 1.0), *unmet], at_least=needed)

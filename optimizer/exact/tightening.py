"""Adds inequalities that every plan keeps, but the model's linear relaxation does not."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from optimizer.exact.echelons import Echelon
from optimizer.exact.flows import Term, Total
from optimizer.exact.grid import FOREVER, Tick
from optimizer.exact.model import Model, Values
from optimizer.exact.setup_cuts import Cut, SetupCuts, echelon_stock, regions_of
from optimizer.program import answer_of

_MOST_ROUNDS, _PATIENCE, _LEAST_RISE = 60, 4, 1e-3
_LEAST_REMAINDER = 1e-3  # of a batch. A smaller one would give huge factors


def tighten(model: Model, should_stop: Callable[[], bool]) -> float:
    """Solves the relaxation and cuts it, in rounds. Returns its last cost, which is a lower bound."""
    echelons = [Echelon(model, product) for product in model.network.makers]
    echelons = [echelon for echelon in echelons if echelon.claims and echelon.yields]
    families: list[SetupCuts] = []
    for echelon in echelons:
        if should_stop():
            return -math.inf
        _outlast_the_last_yield(model, echelon)
        if regions := regions_of(model, echelon):
            stock = echelon_stock(model, echelon)
            families += [SetupCuts(model, echelon, stock, region) for region in regions]

    def violated_by(values: Values) -> Iterator[Cut]:
        for family in families:
            yield from family.violated_by(values)
        for echelon in echelons:
            yield from _whole_batches(echelon, values)

    return _cut_in_rounds(model, violated_by, should_stop)


def _cut_in_rounds(
    model: Model, violated_by: Callable[[Values], Iterator[Cut]], should_stop: Callable[[], bool]
) -> float:
    solver = model.program.load(relaxed=True)
    solver.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(should_stop()))
    costs: list[float] = []
    cuts: list[Cut] = []
    binding: list[Cut] = []
    while len(costs) < _MOST_ROUNDS and not should_stop():
        solver.run()
        answer = answer_of(solver, is_integer=False)
        if answer.status != "optimal" or answer.values is None:
            break
        costs.append(answer.cost)
        binding = [cut for cut in cuts if cut.slack(answer.values) < 1e-6]
        has_stalled = len(costs) > _PATIENCE and costs[-1] - costs[-1 - _PATIENCE] < _LEAST_RISE * costs[-1]
        if has_stalled or not (found := list(violated_by(answer.values))):
            break
        cuts += found
        for cut in found:
            variables, factors = np.array(list(cut.row), dtype=np.int32), np.array(list(cut.row.values()))
            solver.addRow(cut.at_least, math.inf, len(variables), variables, factors)
    for cut in binding:
        model.program.require(cut.row.items(), at_least=cut.at_least)
    return costs[-1] if costs else -math.inf


def _outlast_the_last_yield(model: Model, echelon: Echelon) -> None:
    """Work goes on for as long as the demands that are met need more than has been made."""
    needed = sum(claim.quantity for claim in echelon.claims) - echelon.given_by(FOREVER)
    if not model.goes_on or needed <= 0:
        return
    made, lag = Total(model.program, echelon.yields), min(claim.lag for claim in echelon.claims)
    unmet = [(claim.service.unmet, claim.amount) for claim in echelon.claims]
    for tick, goes_on in model.goes_on.items():
        model.program.require([(goes_on, needed), (made.at(tick - lag), 1.0), *unmet], at_least=needed)


def _whole_batches(echelon: Echelon, values: Values) -> Iterator[Cut]:
    """The demands up to some time take a whole number of batches, or else some of them wait."""
    sizes = {quantity for terms in echelon.yields.values() for _, quantity in terms}
    for by in sorted({claim.first for claim in echelon.claims} | {FOREVER}):
        for cut in filter(None, (_rounded(echelon, by, size) for size in sorted(sizes))):
            if cut.slack(values) < -_LEAST_REMAINDER:
                yield cut


def _rounded(echelon: Echelon, by: Tick, size: float) -> Cut | None:
    """Mixed-integer rounding of: yields + what is not delivered in time >= demands - receipts."""
    claims = [claim for claim in echelon.claims if claim.first <= by]
    given = echelon.given_by(by + max(claim.lag for claim in claims))
    batches = (sum(claim.quantity for claim in claims) - given) / size
    remainder = batches % 1
    if batches <= 0 or not _LEAST_REMAINDER < remainder < 1 - _LEAST_REMAINDER:
        return None
    terms: list[Term] = [
        (variable, quantity / size // 1 + min(quantity / size % 1 / remainder, 1.0))
        for tick, made in echelon.yields.items()
        if tick <= by
        for variable, quantity in made
    ]
    for service, amount, lag in claims:
        missed = [service.unmet, *(v for tick, v in service.deliveries.items() if tick > by + lag)]
        terms += [(variable, amount / size / remainder) for variable in missed]
    return Cut.of(terms, math.ceil(batches))

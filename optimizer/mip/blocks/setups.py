"""What a lot needs given the last one that really ran before it: links, changeovers and shutdowns."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network, Stop
from domain.rules.findings import discount
from optimizer.mip.blocks.lines import Facilities, Families, initial_families, switch
from optimizer.mip.blocks.lots import BlockLot, FixedLot
from optimizer.mip.blocks.steps import BlockStep
from optimizer.mip.expressions import ONE, ZERO, Expression, ModelBuilder, total
from optimizer.mip.lines import gains_by_link
from optimizer.mip.prices import cleanup_price, run_price, setup_price

# The families, and whether a campaign left them, which must then be shut down before the next stop.
_State = tuple[Families, bool]
_Shares = dict[_State, Expression]


def add_setups(
    network: Network, rows: ModelBuilder, facilities: Facilities, sequence: list[BlockStep | Stop]
) -> None:
    state = initial_families(network, facilities)
    for steps, stop in _between_stops(sequence):
        lots = [lot for step in steps for lot in step.lots]
        _link(rows, lots, [lot for lot in lots if _may_link(network, lot)])
        for lot in lots:
            _charge_campaign(network, rows, lot)
        if any(network.facilities[name].matrix for name in facilities):
            _ChangeoverFlow(network, rows, facilities, state, stop).follow(steps)
        state = (stop.family,) if stop else state


def _between_stops(sequence: list[BlockStep | Stop]) -> Iterator[tuple[list[BlockStep], Stop | None]]:
    steps: list[BlockStep] = []
    for item in sequence:
        if isinstance(item, Stop):
            yield steps, item
            steps = []
        elif item.lots:
            steps.append(item)
    yield steps, None


def _may_link(network: Network, lot: BlockLot) -> bool:
    is_past = isinstance(lot, FixedLot) and lot.campaign.end < -TIME_TOLERANCE
    return not is_past and gains_by_link(network, lot.routing)


def _link(rows: ModelBuilder, lots: list[BlockLot], linking: list[BlockLot]) -> None:
    """A setup is carried from a lot to a later one of its routing, past lots that do not run."""
    last, may_link = {lot.routing.routing: lot for lot in linking}, set(linking)
    carried: dict[str, Expression] = {}
    for lot in lots:
        name = lot.routing.routing
        if lot in may_link and name in carried:
            lot.linked_to_earlier = carried[name] if lot is last[name] else rows.number()
            rows.at_most(lot.linked_to_earlier, lot.runs)
            carried[name] -= lot.linked_to_earlier
            rows.at_least(carried[name], 0.0)
        if passing := total(carried.values()):
            rows.at_most(passing + lot.runs, 1.0)
        if lot in may_link and lot is not last[name]:
            lot.linked_to_later = rows.number()
            rows.at_most(lot.linked_to_later, lot.runs)
            carried[name] = rows.named(carried.get(name, ZERO) + lot.linked_to_later)


def _charge_campaign(network: Network, rows: ModelBuilder, lot: BlockLot) -> None:
    """At the window's end, where a discount makes it cheapest."""
    routing, hour = lot.routing, lot.window.closes
    rows.charge(lot.runs, run_price(network, routing, hour, 1, 0))
    rows.charge(lot.batches, run_price(network, routing, hour, 0, 1))
    rows.charge(lot.has_setup, setup_price(network, routing, hour))
    rows.charge(lot.has_cleanup, cleanup_price(network, routing, hour))


class _ChangeoverFlow:
    """One unit flows through the line's states, and changes state at each step that is used."""

    def __init__(
        self, network: Network, rows: ModelBuilder, facilities: Facilities, first: Families, stop: Stop | None
    ) -> None:
        self._network, self._rows, self._facilities, self._stop = network, rows, facilities, stop
        self._shares: _Shares = {(first, False): ONE}

    def follow(self, steps: list[BlockStep]) -> None:
        for stretch, rivals in groupby(steps, lambda step: step.branch and step.branch.stretch):
            if stretch:
                self._follow_branches(rivals)
            else:
                self._follow_all(rivals, self._shares)
        for (_, needs_shutdown), share in self._shares.items():
            if needs_shutdown:
                self._rows.equal(share, 0.0)

    def _follow_branches(self, rivals: Iterable[BlockStep]) -> None:
        """The flow parts, so that half of each of two blocks cannot share changeovers."""
        rows = self._rows
        results: list[tuple[_State, Expression]] = []
        for branch, steps in groupby(rivals, lambda step: step.branch):
            assert branch
            part = {state: rows.number() for state in self._shares}
            rows.equal(total(part.values()), branch.is_chosen)
            self._shares = {state: rows.named(share - part[state]) for state, share in self._shares.items()}
            self._follow_all(steps, part)
            results += part.items()
        for state, share in results:
            self._shares[state] = self._shares.get(state, ZERO) + share

    def _follow_all(self, steps: Iterable[BlockStep], shares: _Shares) -> None:
        for step in steps:
            self._change_over(step, shares)

    def _change_over(self, step: BlockStep, shares: _Shares) -> None:
        rows, after = self._rows, (step.families, self._stop is not None)
        moves = {state: rows.number() for state in shares}
        rows.equal(total(moves.values()), step.used)
        for state, move in moves.items():
            shares[state] = rows.named(shares[state] - move)
            linked = step.lots[0].linked_to_earlier if state == after and len(step.lots) == 1 else ZERO
            if linked:
                rows.at_most(linked, move)
            step.hours_before += self._pay(step, move - linked, state[0], step.families)
        staying = step.used
        if self._stop:
            staying = rows.named(step.used - (is_last := rows.number()))
            step.hours_after = self._pay(step, is_last, step.families, (self._stop.family,))
        shares[after] = shares.get(after, ZERO) + staying

    def _pay(self, step: BlockStep, happens: Expression, old: Families, new: Families) -> Expression:
        """Returns the hours."""
        network = self._network
        time, cost = switch(network, self._facilities, old, new)
        worth = discount(network, step.window.closes)
        self._rows.charge(happens, cost * network.settings.weight_changeover * worth)
        return happens * time

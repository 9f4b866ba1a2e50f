"""Adds the campaigns of a chain, each after the supply of its inputs."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from domain.explain.obstacles import Reason
from domain.live.chain import ALIGNMENTS, Provision, SupplyChain
from domain.live.chain_slots import ChainNeed, ChainSlots, net_yield, price_of, ready_at
from domain.live.edit import Assignment
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Groups
from domain.rules.findings import quantity_tolerance
from domain.rules.movements import ARRIVAL, DRAW
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import material_ready


class _Made(NamedTuple):
    """What comes of trying one campaign."""

    supply: Provision
    output: float = 0.0
    fed: float = 0.0  # when its inputs are there, if it fits nowhere from then on


class CampaignMaker:
    """`provide` meets the need for an input, from whichever source."""

    def __init__(
        self, chain: SupplyChain, slots: ChainSlots, provide: Callable[[ChainNeed], Provision]
    ) -> None:
        self._chain, self._slots, self._provide = chain, slots, provide
        self._model, self._network = chain.model, chain.model.network
        self.longest_paced = 0  # the most batches of a campaign that a smaller one might replace

    def make(self, need: ChainNeed, missing: float) -> Provision:
        """In several campaigns, if one would be too large for its routing or for every gap."""
        last, crumb, ready = Provision(0.0), quantity_tolerance(missing) / 4, 0.0
        while missing > crumb and last.hour < math.inf:
            known = len(self._chain.links)
            supply, output, fed = self._make_some(need, missing, ready)
            if fed > ready + TIME_TOLERANCE and self._slots.fitting(self._model.schedule, need, missing, fed):
                self._chain.take_back(known)  # a smaller campaign may fit where this one does not
                ready = fed
                continue
            last, missing = max(last, supply, key=lambda s: s.hour), missing - output
            if self._slots.cannot_wait(*need.point):
                need = replace(need, by=max(need.by, last.hour))
        return last

    def _make_some(self, need: ChainNeed, missing: float, ready: float) -> _Made:
        """Tries each process and site of its inputs, the best slot first, until one is on time."""
        network, schedule, product = self._network, self._model.schedule, need.product
        drafts = self._slots.fitting(schedule, need, missing, ready)
        if not drafts:
            extra = self._slots.draft(self._slots.routings(need)[0], product, missing)
            return _Made(
                Provision(math.inf, [self._slots.no_slot(schedule, extra, product, network.horizon)])
            )
        known, tried = len(self._chain.links), []
        keys = (
            (d.routing.process, *(network.site(line.product, d.plant) for line in d.inputs)) for d in drafts
        )
        groups = list(Groups(zip(keys, drafts, strict=True)).values())
        for same in groups:
            made = self._run(need, same)
            if made.supply.hour <= need.by + TIME_TOLERANCE or len(groups) == 1:
                return made
            tried.append(made.supply.hour)
            self._chain.take_back(known)
        return self._run(need, groups[tried.index(min(tried))])

    def _run(self, need: ChainNeed, drafts: tuple[TimedCampaign, ...]) -> _Made:
        """Provides the inputs of the first draft, then books whichever draft does best with them.

        If that is at another time, inputs that cannot wait are provided anew.
        """
        product, wanted, known, limits = need.product, drafts[0], len(self._chain.links), list[Reason]()
        if wanted.batches > wanted.fewest_batches and self._slots.is_paced(wanted.routing):
            self.longest_paced = max(self.longest_paced, wanted.batches)
        is_tied = any(self._slots.cannot_wait(line.product, wanted.plant) for line in wanted.inputs)
        for tries_left in reversed(range(ALIGNMENTS)):
            if refused := self._chain.refusal(product):
                return _Made(refused)
            inputs, fresh = self._provide_inputs(wanted, need)
            if math.isinf(inputs.hour):
                return _Made(inputs)
            if not (slot := self._best_slot(need, wanted, drafts, inputs.hour, fresh)):
                message = f"Once its inputs are there, no run of {product} fits before the horizon."
                limits = [*inputs.limits, Reason("horizon", message, product)]
                return _Made(Provision(math.inf, limits), fed=inputs.hour)
            best = slot
            limits = limits or (inputs.limits if best.start > wanted.start + TIME_TOLERANCE else [])
            if not (is_tied and tries_left) or best.batch_starts == wanted.batch_starts:
                break
            self._chain.take_back(known)
            wanted, drafts = best, (best, *drafts[1:], drafts[0])
        first, hour = min(ready_at(draft, product) for draft in drafts), ready_at(best, product)
        if first > need.by + TIME_TOLERANCE or (hour > need.by + TIME_TOLERANCE and not limits):
            limits = [*limits, self._slots.no_slot(self._model.schedule, wanted, product, need.by)]
        self._chain.add(product, Assignment.of(best.campaign), price_of(best))
        return _Made(Provision(hour, limits), net_yield(best, product))

    def _best_slot(
        self,
        need: ChainNeed,
        wanted: TimedCampaign,
        drafts: tuple[TimedCampaign, ...],
        fed: float,
        fresh: dict[str, float],
    ) -> TimedCampaign | None:
        schedule, placed = self._model.schedule, []
        for other in drafts:
            if not fresh or other.volume <= wanted.volume:
                ready = max([material_ready(schedule, other, fresh)[0], *fresh.values()])
                if self._chain.starved:  # then not all that is in stock is free
                    ready = max(ready, fed)
                if slot := self._slots.place(schedule, other, need, ready):
                    placed.append(slot)
                    if ready_at(slot, need.product) <= need.by + TIME_TOLERANCE:
                        break
        return min(placed, key=lambda slot: max(need.by, ready_at(slot, need.product)), default=None)

    def _provide_inputs(self, campaign: TimedCampaign, need: ChainNeed) -> tuple[Provision, dict[str, float]]:
        """The input that is latest; and for each that cannot wait long, the first start that it allows."""
        network, latest, fresh = self._network, Provision(0.0), {}
        # Downstream first, so that no input's chain takes what was provided for another.
        for product in sorted(
            {line.product for line in campaign.inputs},
            key=lambda name: (-network.product_rank.get(name, 0), name),
        ):
            lead = max(line.transfer_time for line in campaign.inputs if line.product == product)
            site, by = network.site(product, campaign.plant), max(0.0, campaign.start - lead)
            span = campaign.batch_starts[-1] - by if product in network.staying else 0.0
            part = ChainNeed(
                product, site, _peak_use(campaign, product), by, 0.0, span, False, (*need.serves, need.point)
            )
            supply = self._provide(part) if part.quantity > 0 else Provision(0.0)
            if self._slots.perishes(product) or self._slots.cannot_wait(product, site):
                fresh[product] = supply.hour + lead
            if supply.hour + lead > latest.hour:
                latest = Provision(supply.hour + lead, supply.limits)
            if math.isinf(supply.hour):
                break
        return latest, fresh


def _peak_use(campaign: TimedCampaign, product: str) -> float:
    """The stock that a campaign must find. What it recycles feeds its later batches."""
    if not campaign.yielded(product):
        return campaign.drawn(product) + campaign.startup_loss(product)
    moves = sorted(campaign.movements[product])
    changes = (move[4] * ((move[1] == DRAW) - (move[1] == ARRIVAL and not campaign.stays)) for move in moves)
    return max(accumulate(changes))

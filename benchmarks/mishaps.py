"""Repairs of a case's known plan after one mishap each: `python -m benchmarks.mishaps CASE [--each 10]`."""

import argparse
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random
from statistics import median
from typing import NamedTuple

from domain import live
from domain.live.changes import Change, Started, Yielded
from domain.rules import check
from gateway.files import read_network, read_plan


class MishapResult(NamedTuple):
    """The model after its repair. Cost changes count from the plan before the mishap."""

    model: live.LiveModel
    changes: list[Change]
    repair: live.Proposal
    cost_change: float
    pushed_cost_change: float
    seconds: float  # of the processor, for the repair


def _breakdown(random: Random, model: live.LiveModel) -> list[Change]:
    campaign = model.schedule.campaigns[random.choice(sorted(model.campaigns.keys() - model.network.fixed))]
    start = round(random.uniform(campaign.start, campaign.emptied), 1)
    return [live.AddDowntime(campaign.routing.facilities[0], start, start + random.choice([4, 12, 24, 48]))]


def _short_yield(random: Random, model: live.LiveModel) -> list[Change]:
    drawn = {line.product for line in model.network.tables.bom if line.role == "input"}
    feeding = [c for c in model.schedule.campaigns.values() if c.outputs[0].product in drawn and not c.fixed]
    campaign = random.choice(feeding)
    product = campaign.outputs[0].product
    return [Started(campaign.name), Yielded(campaign.name, 0.7 * campaign.yielded(product), product)]


def _late_truck(random: Random, model: live.LiveModel) -> list[Change]:
    return [live.ReportSupply(random.choice(sorted(model.schedule.shipments)), random.choice([24, 72, 168]))]


def _short_purchase(random: Random, model: live.LiveModel) -> list[Change]:
    name = random.choice(sorted(model.schedule.purchase_orders))
    return [live.ReportSupply(name, received=model.supplies[name].quantity / 2)]


def mishaps(case: Path, each: int) -> Iterator[tuple[str, list[MishapResult]]]:
    network = read_network(case)
    plan = read_plan(case / "known-plan", network)
    kinds: dict[str, Callable[[Random, live.LiveModel], list[Change]]] = {
        "breakdown": _breakdown,
        "short yield": _short_yield,
    }
    kinds |= {"late truck": _late_truck} if plan.shipments else {}
    kinds |= {"short purchase": _short_purchase} if plan.purchase_orders else {}
    for kind, draw in kinds.items():
        results = []
        for seed in range(each):
            model = live.LiveModel(network, plan)
            cost, changes = model.cost, draw(Random(seed), model)
            model.apply(live.resolve(model, changes).edit)
            began = time.process_time()
            repair = live.repair(model)
            seconds, pushed = time.process_time() - began, model.cost + live.push_later(model).cost_change
            model.apply(repair.edit)
            results.append(MishapResult(model, changes, repair, model.cost - cost, pushed - cost, seconds))
        yield kind, results


def summary(kind: str, results: list[MishapResult]) -> str:
    valid = sum(check(result.model.network, result.model.plan).valid for result in results)
    cells = (
        kind,
        f"{valid} of {len(results)}",
        f"{median(result.cost_change for result in results):,.0f}",
        f"{median(result.pushed_cost_change for result in results):,.0f}",
        f"{median(result.repair.disturbed for result in results):g}",
        f"{median(r.seconds for r in results):.2f}, at most {max(r.seconds for r in results):.1f}",
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path, help="a network's folder, with a plan in known-plan")
    parser.add_argument("--each", type=int, default=10, help="mishaps of each kind")
    arguments = parser.parse_args()
    print("| mishap | valid | added cost | by pushing later | campaigns disturbed | seconds |")
    for kind, results in mishaps(arguments.case, arguments.each):
        print(summary(kind, results), flush=True)


if __name__ == "__main__":
    main()

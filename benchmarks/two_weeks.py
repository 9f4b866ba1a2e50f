"""Lives through two weeks on a network as a planner would, and audits the plan after each repair and night.

python -m benchmarks.two_weeks NETWORK [--plan PLAN] [--judge "COMMAND"] [--seed 1] [--evaluations 20000]

Each working day brings promised orders, a breakdown under a running campaign, a late or short actual, and
a late or short truck or purchase. Its night brings an export that lists the promised orders and the open
receipts as an ERP would, and a rival order. Every third day and night bring no news.
The judge is run as `COMMAND NETWORK PLAN`, and accepts a plan with exit status 0.
"""

import argparse
import shlex
import subprocess
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import nullcontext
from datetime import timedelta
from pathlib import Path
from random import Random

from agents.workflows.nightly import better_of, search_options
from domain.live import AddDowntime, Change, LiveModel, resolve
from domain.live.changes import Late, Promise, ReportSupply, Yielded
from domain.live.orders import quote
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import Demand, Receipt
from domain.model.validation import validate
from domain.promising.status import promise_statuses
from domain.rolling.export import Export
from domain.rolling.preparing import prepare, repaired
from domain.rolling.roll import roll
from domain.rules import check
from domain.rules.timing import TimedCampaign
from domain.tracing.batches import is_full_vessel
from gateway.files import read_network, read_plan, write_network
from gateway.files.plan_writer import write_decisions
from optimizer.methods import search
from optimizer.options import SearchOptions
from optimizer.runtime.ray_runtime import local_ray

DAYS = 14
_ERP_COLUMNS = ("demand", "product", "quantity", "due", "site", "min_life")
_RECEIPT_COLUMNS = ("product", "site", "quantity", "time")


class Fortnight:
    """The seeded run. `faults` lists what the audits found, and `counts` what happened."""

    def __init__(self, network: Network, plan: Plan, seed: int, evaluations: int, judge: str = "") -> None:
        self.model, self.day = LiveModel(network, plan), 0
        self.faults: list[str] = []
        self.counts: Counter[str] = Counter()
        self.quiet_nights: list[tuple[float, float]] = []  # the share of campaigns changed, and of the cost
        self.broken: dict[str, str] = {}  # the cause of each promise that the plan does not keep
        self._random, self._judge = Random(seed), judge
        self._search = {"evaluations": evaluations, "seed": seed, "workers": 1, "islands": 1}
        self._origin, self._orders = network.clock, network.tables.demands
        self._breakdowns: list[tuple[str, float, float]] = []  # in hours after the first start
        self._numbers: dict[tuple[str, int], tuple[str, int]] = {}

    def live(self, search_nights: Collection[int]) -> None:
        for self.day in range(1, DAYS + 1):
            if not (is_quiet := self.day % 3 == 0):
                self._promise(f"promise {self.day}a")
                self._promise(f"promise {self.day}b")
                self._break_down()
                self._report_actual()
                self._report_supply()
            self._night(is_quiet, self.day in search_nights)

    @property
    def _elapsed(self) -> float:
        return self._origin.hour(self.model.network.settings.start)

    def _change(self, kind: str, change: Change) -> None:
        self.counts[kind] += 1
        self.model.apply(resolve(self.model, [change]).edit)
        repaired(self.model)
        self._audit(f"after {change}")

    def _promise(self, name: str) -> None:
        like = self._random.choice(self._orders)
        order = like.product, like.quantity * self._random.uniform(0.1, 0.6), self._random.uniform(24, 168)
        self.counts["inquiries"] += 1
        if order[1] and (hour := quote(self.model, *order, True, like.site, like.min_life).hour) is not None:
            self._change("promises", Promise(name, *order, hour, site=like.site, min_life=like.min_life))
            if name in self.broken:
                self._fault(f"{name} is not kept as it is confirmed: {self.broken[name]}")

    def _at_work(self) -> TimedCampaign | None:
        """A campaign that is running, or else one that runs today."""
        today = sorted(
            (c for c in self.model.schedule.campaigns.values() if c.start < 24 and c.end > 0.1),
            key=lambda campaign: campaign.order,
        )
        running = [campaign for campaign in today if campaign.start < 0]
        return self._random.choice(running or today) if today else None

    def _break_down(self) -> None:
        if campaign := self._at_work():
            facility = self._random.choice(campaign.routing.facilities)
            start = self._random.uniform(max(0.0, campaign.start), min(24.0, campaign.end))
            # Some end at the very start of the next day.
            end = self._random.choice([start + 1, start + 6, start + 30, 24.0])
            self._breakdowns.append((facility, self._elapsed + start, self._elapsed + end))
            self.counts["breakdowns under a running campaign"] += campaign.start < 0
            self._change("breakdowns", AddDowntime(facility, start, end))

    def _report_actual(self) -> None:
        network = self.model.network
        last_night = [row for row in network.closed.values() if network.clock.hour(row.end) > -24]
        if last_night and self.day % 3 == 2:
            row = self._random.choice(last_night)
            product = network.outputs[row.process][0].product
            routing = network.routings[row.routing]
            planned = row.batches * network.batch_yield(routing, product)
            planned *= (row.batch_size or routing.batch_size) / routing.batch_size
            self._change("actuals for a closed campaign", Yielded(row.campaign, 0.9 * planned, product))
        if campaign := self._at_work():
            product = campaign.outputs[0].product
            if self._random.random() < 0.5:
                self._change("short yields", Yielded(campaign.name, 0.8 * campaign.yielded(product), product))
            else:
                self._change("late actuals", Late(campaign.name, self._random.uniform(1, 8)))

    def _report_supply(self) -> None:
        """Of one that is on its way, or leaves within two days."""
        schedule, receipts = self.model.schedule, self.model.network.tables.receipts
        brought = {row.reference: row.quantity for row in receipts if row.source in ("shipment", "purchase")}
        brought |= {name: s.received for name, s in schedule.shipments.items() if s.departure < 48}
        if brought:
            name = self._random.choice(sorted(brought))
            if self._random.random() < 0.5:
                self._change("short supplies", ReportSupply(name, received=0.8 * brought[name]))
            else:
                self._change("late supplies", ReportSupply(name, hours=self._random.uniform(2, 30)))

    def _export(self, rolled: Network) -> Export:
        """The open orders, without what only the planners know, and one that vies for a promise's stock."""
        rows = [
            row if row.promised is None else Demand(**row.model_dump(include=set(_ERP_COLUMNS)))
            for row in rolled.tables.demands
        ]
        if promised := [row for row in rolled.tables.demands if row.promised is not None]:
            like = self._random.choice(promised)
            rival = {"demand": f"rival {self.day}", "due": 2.0, "promised": None}
            rows.append(like.model_copy(update=rival | {"late_cost": 2 * like.late_cost}))
            self.counts["exports that list promises"] += 1
        if not (rolled.tables.lanes or rolled.tables.suppliers):
            return Export(None, {"demands": rows}, {"demands": _ERP_COLUMNS})
        expected = (row for row in rolled.tables.receipts if row.source != "campaign")
        receipts = [Receipt(**row.model_dump(include=set(_RECEIPT_COLUMNS))) for row in expected]
        self.counts["receipts that exports list"] += len(receipts)
        columns = {"demands": _ERP_COLUMNS, "receipts": _RECEIPT_COLUMNS}
        return Export(None, {"demands": rows, "receipts": receipts}, columns)

    def _night(self, is_quiet: bool, searches: bool) -> None:
        evening, broken = self.model, set(self.broken)
        start = evening.network.settings.start + timedelta(days=1)
        cut, rolled = evening.network.clock.hour(start), roll(evening, start).model
        self._compare_yields(evening, rolled, cut)
        self.model = prepare(evening, Export() if is_quiet else self._export(rolled.network), start).model
        if abs(_on_its_way(self.model.network) - (expected := _on_its_way(rolled.network))) > 1e-9 * expected:
            self._fault("the export has changed what is on its way")
        if searches:
            found = search(self.model.network, search_options(self.model, self._search))
            self.model = better_of(self.model, found.plan)
        self.counts["nights"] += 1
        self._audit("after the night", "nights")
        for name in self.broken.keys() - broken:
            self._fault(f"the night broke {name}: {self.broken[name]}")
        if is_quiet:
            kept = set(rolled.campaigns.values()) & set(self.model.campaigns.values())
            changed = 1 - len(kept) / max(1, len(rolled.campaigns))
            self.quiet_nights.append((changed, self.model.cost / rolled.cost - 1))

    def _compare_yields(self, evening: LiveModel, rolled: LiveModel, cut: float) -> None:
        for name, campaign in rolled.schedule.campaigns.items():
            if is_full_vessel(campaign):
                self.counts["full vessels at a new start"] += 1
                continue
            was = [hour - cut for hour in evening.schedule.campaigns[name].yield_times]
            for old, new in zip(was, campaign.yield_times, strict=True):
                if max(old, new) >= -TIME_TOLERANCE and abs(old - new) > TIME_TOLERANCE:
                    self._fault(f"the roll moved a yield of {name} from hour {old} to {new}")

    def _fault(self, fault: str) -> None:
        self.faults.append(f"day {self.day}: {fault}")

    def _audit(self, when: str, kind: str = "changes") -> None:
        network, verdict = self.model.network, check(self.model.network, self.model.plan)
        validate(network.tables)
        ahead = [warning for warning in verdict.warnings if (warning.hour or 0.0) >= 0]
        for fault in [*(v.message for v in (*verdict.violations, *ahead)), *self._yields_while_down()]:
            self._fault(f"{when}: {fault}")
        numbers = {(row.process, row.number): (row.campaign, row.batch) for row in network.tables.batches}
        if not self._numbers.items() <= numbers.items():
            self._fault(f"{when}: a started batch lost its number")
        self._numbers = numbers
        for status in promise_statuses(verdict.schedule):
            self.broken.pop(status.demand, None)
            if not status.kept:
                self.broken[status.demand] = " ".join(reason.message for reason in status.reasons)
        self.counts["audits"] += 1
        if self._judge:
            self.counts[f"{kind} judged"] += 1
            if rejection := self._rejection():
                self.counts[f"{kind} rejected"] += 1
                self._fault(f"{when}: the judge says {rejection}")

    def _yields_while_down(self) -> Iterator[str]:
        """Judged by the breakdowns as they were reported, whatever the tables have made of them."""
        for facility, start, end in self._breakdowns:
            for campaign in self.model.schedule.on_facility[facility]:
                hours = [hour + self._elapsed for hour in campaign.yield_times if hour >= 0]
                if any(start + 1e-4 < hour < end - 1e-4 for hour in hours):
                    yield f"{campaign.name} yields while {facility} is down"

    def _rejection(self) -> str:
        with tempfile.TemporaryDirectory() as folder:
            network, plan = Path(folder, "network"), Path(folder, "plan")
            write_network(network, self.model.network)
            plan.mkdir()
            write_decisions(plan, self.model.plan)
            command = [*shlex.split(self._judge), str(network), str(plan)]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
        return " ".join((done.stdout + done.stderr).split())[:300] or "no" if done.returncode else ""


def _on_its_way(network: Network) -> float:
    return sum(row.quantity for row in network.tables.receipts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("--plan", type=Path, help="to start from; else one is searched, ten times as long")
    parser.add_argument("--judge", default="")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--evaluations", type=int, default=20_000, help="of a night's search; 0 only repairs")
    arguments = parser.parse_args()
    network, evaluations = read_network(arguments.network), arguments.evaluations
    with local_ray() if evaluations else nullcontext():
        first = SearchOptions(evaluations=10 * evaluations or 1000, seed=arguments.seed, workers=1, islands=1)
        plan = read_plan(arguments.plan, network) if arguments.plan else search(network, first).plan
        run = Fortnight(network, plan, arguments.seed, evaluations, arguments.judge)
        run.live(range(1, DAYS + 1) if evaluations else ())
    print(*(f"{what}: {count}" for what, count in sorted(run.counts.items())), sep="\n")
    print(
        f"promises broken: {len(run.broken)}", *(f"  {n}: {why}" for n, why in run.broken.items()), sep="\n"
    )
    for changed, cost in run.quiet_nights:
        print(f"a quiet night: {changed:.1%} of the campaigns changed, cost {cost:+.2%}")
    print(f"faults: {len(run.faults)}", *run.faults, sep="\n")
    raise SystemExit(bool(run.faults))


if __name__ == "__main__":
    main()

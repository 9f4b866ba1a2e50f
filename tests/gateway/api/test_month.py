"""Thirty days of orders, breakdowns and actuals in a running cluster, with a nightly run after each."""

import asyncio
from collections import Counter
from datetime import datetime, timedelta
from random import Random

import pytest

from agents.workflows.publish import publish_plan
from domain.model.network import Network
from domain.model.tables import Tables
from domain.model.validation import validate
from domain.rules import check
from events.audit.history import open_history
from events.schema.rows import network_of, plan_of
from events.schema.state import State
from events.store.replay import replay
from tests.chain import FACILITIES, PAINT, PASTE, PLANTS, chain_network, chain_plan, routing_on
from tests.live_cluster import commit, downtime

FIRST_DAY = datetime(2027, 3, 1)  # the clocks go forward on the 28th
SEARCH_NIGHTS = (6, 16, 27)  # the others only repair, since each search starts its workers anew


def network_with_lines():
    """The mills share a crew, and the fillers change over between paint and primer."""
    tables = chain_network().tables.model_dump()
    fillers = FACILITIES[PAINT]
    added = {
        "products": [{"product": "primer", "holding_cost": 0.01}],
        "bom": [
            {
                "process": "make primer",
                "product": "resin",
                "role": "input",
                "fraction": 0.5,
                "transfer_time": 1,
            },
            {"process": "make primer", "product": "primer", "role": "output", "fraction": 1},
        ],
        "routings": [
            {
                "routing": f"primer on {at}",
                "process": "make primer",
                "facilities": [at],
                "batch_size": 10,
                "cycle_time": 4,
                "setup_time": 1,
                "campaign_cost": 20,
            }
            for at in fillers
        ],
        "changeovers": [{"matrix": "fill", "from": "*", "to": "*", "time": 2, "cost": 5}],
        "resources": [{"resource": "crew", "capacity": 1}],
        "resource_use": [
            {"routing": routing_on(at), "resource": "crew", "amount": 1} for at in FACILITIES[PASTE]
        ],
    }
    tables |= {table: [*tables[table], *rows] for table, rows in added.items()}
    tables["facilities"] = [
        row | {"matrix": "fill" * (row["facility"] in fillers)} for row in tables["facilities"]
    ]
    return Network(Tables.model_validate(tables))


class Month:
    def __init__(self, cluster):
        self.client, self.data, self.random = cluster.chain, cluster.data, Random(4)
        self.planners = dict(zip(PLANTS, (cluster.resin, cluster.paste, cluster.paint), strict=True))
        self.state, self.happened = State(), Counter()
        self.promised, self.reported, self.numbers = {}, set(), {}

    def replayed(self):
        async def read():
            async with open_history(self.data) as history:
                return await replay(history, start=self.state)

        return asyncio.run(read())

    def note(self, kind, outcome):
        self.happened[kind] += 1
        self.reported.update(slip["demand"] for slip in outcome["ripple"]["demands"])

    def take_order(self, name):
        order = (
            self.random.choice(["paint", "primer"]),
            self.random.randrange(5, 35),
            self.random.randrange(20, 90),
        )
        quote = self.client.inquire(*order)
        self.note("order", booked := self.client.promise(name, *order, latest=quote["date"]))
        assert booked["date"] == quote["date"]
        self.promised[name] = booked["date"]

    def break_down(self):
        plant, start = self.random.choice(PLANTS), self.random.randrange(24)
        stop = downtime(FACILITIES[plant][0], start, start + self.random.randrange(4, 30))
        self.note("breakdown", commit(self.planners[plant], plant, stop))

    def report_actual(self):
        if today := [row for row in self.client.plan()["campaigns"] if 0 <= row["start_hour"] < 24]:
            row = self.random.choice(today)
            actual = self.random.choice(
                [
                    {"type": "started", "at": row["start_hour"] + 1},
                    {"type": "late", "hours": 9},
                    {"type": "finished", "batches": 1},
                    {"type": "yielded", "quantity": 8 * row["batches"]},
                    {"type": "rework", "hours": 5, "batch": 1},
                ]
            )
            changes = [actual | {"campaign": row["campaign"]}]
            self.note(actual["type"], self.planners[row["plant"]].report_actuals(changes))

    def day(self, number):
        self.take_order(f"order {number}")
        if self.random.random() < 0.3:
            self.break_down()
        self.report_actual()
        self.note("repair", self.client.repair(apply=True))
        self.check_promises()

    def night(self, number):
        state = self.replayed()
        network, plan = network_of(state), plan_of(state)
        start = FIRST_DAY + timedelta(days=number)
        night = self.client.nightly(
            start.isoformat(), search=number in SEARCH_NIGHTS, evaluations=400, workers=1
        )
        assert all(moved["cause"] for moved in night["moved_promises"])
        self.reported.update(moved["demand"] for moved in night["moved_promises"])
        self.check_promises()
        state = self.replayed()
        self.check_state(state, night)
        stock = {name: row.initial_stock for name, row in network_of(state).products.items()}
        assert stock == pytest.approx(
            closing_stock(network, plan, network.clock.hour(start), night), abs=1e-6
        )

    def check_promises(self):
        clock = network_of(self.replayed()).clock
        for row in self.client.promises():
            assert row["promised_hour"] == pytest.approx(
                clock.hour(datetime.fromisoformat(self.promised[row["demand"]])), abs=1e-3
            )
            assert row["kept"] or (row["cause"] and row["demand"] in self.reported)
            self.happened["moved"] += not row["kept"]

    def check_state(self, state, night):
        """A replay of the log gives the plan that is served, and it passes the checker."""
        verdict, served = check(network_of(state), plan_of(state)), self.client.plan()
        validate(network_of(state).tables)
        assert verdict.valid and verdict.cost == pytest.approx(night["cost"])
        assert (state.plan_revision, state.settings["start"]) == (night["revision"], served["start"])
        columns = ("campaign", "routing", "start_hour", "batches")
        assert state.campaigns == {
            row["campaign"]: {c: row[c] for c in columns} for row in served["campaigns"]
        }
        numbers = {
            (r["process"], r["number"]): (r["campaign"], r["batch"]) for r in state.tables.get("batches", [])
        }
        assert self.numbers.items() <= numbers.items()
        self.numbers = numbers


def closing_stock(network, plan, cut, night):
    """Worked out here from the evening's plan, batch by batch, without the checker's ledgers."""
    stock = Counter({name: row.initial_stock for name, row in network.products.items()})
    for campaign in plan.campaigns:
        routing = network.routings[campaign.routing]
        for batch in range(campaign.batches):
            begins, ends = (campaign.start_hour + routing.elapsed(done) for done in (batch, batch + 1))
            for line in network.inputs[routing.process] + network.outputs[routing.process]:
                hour, sign = (
                    (begins - line.transfer_time, -1)
                    if line.role == "input"
                    else (ends + routing.flow_time, 1)
                )
                stock[line.product] += (
                    sign * line.fraction * routing.batch_size * (-1e-6 <= hour < cut - 1e-6)
                )
    for delivery in plan.deliveries:
        stock[network.demands[delivery.demand].product] -= delivery.quantity * (delivery.hour < cut - 1e-6)
    for row in night["balance"]:
        assert row["product"] == "oil" or not row["bought"]
        stock[row["product"]] += row["bought"] + row["short"]
    return dict(stock)


def test_thirty_days(live):
    published = publish_plan(live.data, network_with_lines(), chain_plan())
    next(live.admin.events(after=published - 1))
    month = Month(live)
    for number in range(1, 31):
        month.day(number)
        month.night(number)
    kinds = ("order", "breakdown", "started", "late", "finished", "yielded", "rework", "moved")
    assert all(month.happened[kind] for kind in kinds), month.happened
    assert len(month.numbers) > 100 and len(live.chain.promises()) < 8

"""Pegging, the BOM, and the statistics of comparisons."""

import pytest

from domain.comparison import difference, interval, is_noise
from domain.live import LiveModel
from domain.tracing.explosion import explode, where_used
from domain.tracing.pegging import Tracer
from tests.domain.small import line, network, plan, route

NETWORK = network(
    demand={"quantity": 15},
    product={"initial_stock": 5},
    facilities=[{"facility": "kettle", "plant": "south"}],
    products=[{"product": "base"}, {"product": "oil"}],
    bom=[
        line("cook", "base", "output"),
        line("cook", "oil", "input", fraction=2),
        line("mix", "base", "input", fraction=0.5),
        line("mix", "oil", "input", fraction=0.1),
    ],
    routings=[route("cook", "kettle")],
    receipts=[{"product": "oil", "quantity": 8, "time": 1}],
)
TRACER = Tracer(
    LiveModel(NETWORK, plan(("K", "cook", 2, 1), ("M", "mix", 10, 2), deliveries=[("D", 50, 15)])).schedule
)


def brief(links):
    return {
        (link.maker or link.source, link.product, link.taker or link.demand, link.quantity) for link in links
    }


def test_a_demand_is_pegged_down_to_stock_receipts_and_purchases():
    assert brief(TRACER.sources_of_demand("D")) == {
        ("stock", "paint", "D", 5),
        ("M", "paint", "D", 10),
        ("K", "base", "M", 5),
        ("purchase", "oil", "M", 1),
        ("receipt", "oil", "K", 4),
        ("purchase", "oil", "K", 6),
    }


def test_a_campaign_or_a_batch_is_pegged_up_to_its_demands():
    assert brief(TRACER.uses("K")) == {("K", "base", "M", 10), ("M", "paint", "D", 10)}
    assert (len(TRACER.uses("M", 1)), len(TRACER.uses("M", 2))) == (1, 0)


def test_explosion_and_where_used_span_the_levels():
    assert [(r.level, r.product, r.parent, r.quantity) for r in explode(NETWORK, "paint", 100)] == [
        (1, "base", "paint", 50),
        (1, "oil", "paint", 10),
        (2, "oil", "base", 100),
    ]
    assert {(r.level, r.parent) for r in where_used(NETWORK, "oil")} == {
        (1, "base"),
        (1, "paint"),
        (2, "paint"),
    }


def test_intervals_follow_students_t():
    assert interval([9, 10, 11]).high == pytest.approx(10 + 4.303 / 3**0.5)
    many = [9, 11] * 8  # 15 degrees of freedom
    assert interval(many).high == pytest.approx(10 + 2.131 / 15**0.5, abs=1e-3)
    assert is_noise(difference([9, 10, 11], [10, 11, 12]), 10)
    assert not is_noise(difference([9, 10, 11], [19, 20, 21]), 10)
    assert is_noise(difference([5, 5], [5, 5]), 5)

"""The report, the board, the comparison, the reasons and the ripple give the same figures."""

import pytest

from domain.comparison import figures_of
from domain.explain.lateness import explain_demands
from domain.live import ChangeDemand, LiveModel, resolve
from gateway.board.overview import overview
from gateway.reports.report import Report
from tests.domain.small import network, plan, two_products


@pytest.mark.parametrize(
    ("reviews", "hours"),
    [({}, 10), ({"review_period": 100}, 0), ({"review_period": 100, "review_start": 45}, 100)],
)
def test_lateness_is_rounded_to_reviews_everywhere(reviews, hours):
    made = plan(("A", "mix", 48, 1), deliveries=[("D", 50, 10)])
    model = LiveModel(network(settings=reviews, demand={}), made)
    ripple = resolve(model, [ChangeDemand("D", due=40)]).ripple
    report = Report(network(settings=reviews, demand={"due": 40}), made)
    expected = [hours] if hours else []
    assert [slip.delay_hours for slip in ripple.demands] == expected
    assert [row.hours_late for row in report.missed] == expected
    assert [row.hours_late for row in explain_demands(report.network, made, report.verdict)] == expected
    assert report.verdict.costs["late"] == 10 * hours


def test_the_two_shares_of_service_keep_their_names_apart():
    net = network(
        demand={"quantity": 90}, demands=[{"demand": "E", "product": "paint", "quantity": 10, "due": 5}]
    )
    made = plan(("A", "mix", 0, 10), deliveries=[("D", 50, 90), ("E", 20, 10)])
    summary, board = Report(net, made).summary, overview(LiveModel(net, made), net.plants)["service"]
    assert summary["on_time_share"] == board["on_time_share"] == figures_of(net, made).on_time_share == 0.5
    assert summary["service_level"] == board["level"] == 0.9


@pytest.mark.parametrize(("cells", "expected"), [({}, (0, 0)), ({"cost": 5}, (1, 0)), ({"time": 3}, (1, 3))])
def test_a_changeover_counts_if_it_takes_time_or_money(cells, expected):
    net = two_products(
        mixer={"matrix": "m"},
        changeovers=[{"matrix": "m", "from": "*", "to": "*", **cells}],
        downtimes=[{"facility": "mixer", "start": 12, "end": 19, "pauses": True}],
    )
    made = plan(("A", "mix", 0, 1), ("B", "tint", 20, 1))
    summary, compared = Report(net, made).summary, figures_of(net, made)
    assert (summary["changeovers"], summary["changeover_hours"]) == expected
    assert (compared.changeovers, compared.changeover_hours) == expected

import json

import pytest

from gateway.cli.summary import show_summary
from gateway.files import read_network, read_plan, write_plan
from gateway.reports import report, tables
from gateway.reports.page import render_page
from gateway.reports.wording import number, percent
from tests.domain import small
from tests.folders import network_folder, plan_folder, read_rows

# The clocks go forward on the third of the four days, so the horizon is hour 95.
LINE = {
    "settings": "+weight_unmet,3",
    "facilities": "facility,plant,matrix,initial_family\nKettle,North,,\nMixer,South,colour,clean",
    "changeovers": "matrix,from,to,time,cost\ncolour,clean,*,2,9\ncolour,*,clean,0.5,9",
    "downtimes": "facility,start,end,family,overtime_cost\nMixer,24,30,,5\nMixer,28,40,clean,",
    "products": "product,initial_stock,safety_stock\nOil,,\nResin,,\nPaint,5,10",
    "targets": "product,start,quantity\nPaint,2027-03-29,4",
    "demands": "+D2,Paint,8,2027-03-28T23:30,1,7",
    "resources": "resource,capacity\nCrew,4",
    "resource_limits": "resource,start,end,capacity\nCrew,50,60,1\nCrew,55,70,2",
    "resource_use": "routing,resource,amount\nCook 1,Crew,1\nMix 1,Crew,3",
}


@pytest.fixture
def out(tmp_path):
    network = read_network(network_folder(tmp_path, **LINE))
    deliveries = "demand,hour,quantity\nD1,30,20\nD2,71,5"
    plan = read_plan(plan_folder(tmp_path, deliveries=deliveries), network)
    assert write_plan(tmp_path / "out", network, plan).verdict.valid
    return tmp_path / "out"


def figures(row, columns):
    return [float(row[column]) for column in columns.split()]


def test_the_daily_balance_follows_local_days(out):
    rows = [row for row in read_rows(out / "daily_stock.csv") if row["product"] == "Paint"]
    columns = "opening_stock output demand delivered closing_stock unmet_demand target shortfall"
    assert {row["date"]: figures(row, columns) for row in rows} == {
        "2027-03-26": [5, 10, 0, 0, 15, 0, 10, 0],
        "2027-03-27": [15, 10, 20, 20, 5, 0, 10, 5],
        "2027-03-28": [5, 0, 8, 0, 5, 3, 10, 5],
        "2027-03-29": [5, 0, 0, 5, 0, 0, 4, 4],
    }


def test_every_day_of_every_product_balances(out):
    rows = read_rows(out / "daily_stock.csv")
    assert len(rows) == 3 * 4
    for row in rows:
        came = sum(figures(row, "opening_stock output received"))
        assert came == sum(figures(row, "used delivered scrapped closing_stock"))


def test_a_large_plan_leaves_out_quiet_days(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_MAX_DAILY_ROWS", 5)
    network = read_network(network_folder(tmp_path))
    write_plan(tmp_path / "out", network, read_plan(plan_folder(tmp_path), network))
    rows = read_rows(tmp_path / "out/daily_stock.csv")
    assert [row["date"][-2:] for row in rows if row["product"] == "Paint"] == ["26", "27"]


def test_service_and_stock_against_target(out):
    [row] = read_rows(out / "service.csv")
    assert figures(row, "demand on_time late unmet") == [28, 20, 5, 3]
    stock = (5 * 23 + 15 * 2 + 25 * 5 + 5 * 41) / 95
    shortfall = (5 * 23 + 5 * 41 + 4 * 24) / 95
    assert figures(row, "service_level mean_stock mean_shortfall time_below_target") == pytest.approx(
        [20 / 28, stock, shortfall, 88 / 95], abs=1e-6
    )


def test_a_missed_demand_has_its_reason(out):
    [row] = read_rows(out / "late_demands.csv")
    assert (row["demand"], row["due"]) == ("D2", "2027-03-28 23:30")
    assert figures(row, "late unmet hours_late") == [5, 3, 0.5]
    assert row["reason"].endswith(".")


def test_use_of_facilities_and_crews(out):
    mixer = read_rows(out / "facility_load.csv")[1]
    hours = "available_hours running_hours setup_and_cleanup_hours changeover_hours overtime_hours"
    assert figures(mixer, f"{hours} changeovers") == [79, 4, 1, 2.5, 1.5, 2]
    assert float(mixer["utilisation"]) == pytest.approx(7.5 / 80.5, abs=1e-6)
    [crew] = read_rows(out / "resource_load.csv")
    assert figures(crew, "peak available_unit_hours used_unit_hours") == [3, 75 * 4 + 10 + 20, 16]


def test_purchases_and_summary(out):
    assert read_rows(out / "purchases.csv") == [
        {"product": "Oil", "hour": "1", "quantity": "20", "time": "2027-03-26 01:00"}
    ]
    summary = json.loads((out / "summary.json").read_text())
    assert summary["unmet_cost"] == {"weighted": 63, "unweighted": 21}
    assert (summary["changeovers"], summary["changeover_hours"]) == (2, 2.5)


def test_a_fixed_campaign_without_material_is_a_shortage(tmp_path):
    network = read_network(network_folder(tmp_path, fixed="campaign,routing,start,batches\nF,Mix 1,3,1"))
    folder = plan_folder(
        tmp_path, campaigns="campaign,routing,start_hour,batches\nF,Mix 1,3,1", deliveries=None
    )
    written = write_plan(tmp_path / "out", network, read_plan(folder, network, lambda _: None))
    [row] = read_rows(tmp_path / "out/shortages.csv")
    assert (row["product"], row["quantity"], row["campaign"]) == ("Resin", "5", "F")
    assert written.summary["valid"]
    assert "lacks 5 of Resin" in written.summary["warnings"][0]


def test_rounding_hides_nothing():
    assert [number(x) for x in (1234.5678, 12.345, 0.00042, -0.0)] == ["1,235", "12.3", "0.00042", "0"]
    assert [percent(x) for x in (0.99999, 1.0)] == ["99.9%", "100%"]


def test_a_pause_is_neither_work_nor_overtime_and_delays_the_end():
    net = small.network(
        routing={"setup_time": 2},
        downtimes=[
            {"facility": "mixer", "start": start, "end": start + 5, "pauses": True} for start in (4, 12)
        ],
        resources=[{"resource": "crew", "capacity": 2}],
        resource_use=[{"routing": "mix", "resource": "crew", "amount": 1}],
    )
    written = report.Report(net, small.plan(("A", "mix", 10, 3)))
    assert written.facility_use[0][3:] == (190, 6, 2, 0, 0, 0, 8 / 190, 0)
    assert written.resource_load[0].used_unit_hours == 6
    assert tables.campaigns(written).only("end").rows[0][0].hour == 21


def test_old_stock_is_scrapped_on_the_day_on_which_it_expires():
    lots = [
        {"product": "paint", "quantity": quantity, "arrived": -age} for quantity, age in ((2, 120), (3, 70))
    ]
    net = small.network(product={"initial_stock": 9, "shelf_life": 100}, lots=lots)
    days = report.Report(net, small.plan()).balances["paint", ""][:5]
    assert [(day.opening_stock, day.received, day.scrapped) for day in days] == [
        (9, 0, 2),
        (7, 0, 3),
        (4, 0, 0),
        (4, 0, 0),
        (4, 0, 4),
    ]


@pytest.mark.parametrize(
    ("due", "is_on", "advised"), [(50, False, True), (50, True, False), (-5, False, False)]
)
def test_many_missed_demands_point_to_service_first(capsys, due, is_on, advised):
    demands = [{"demand": name, "product": "paint", "quantity": 1, "due": due} for name in "ABC"]
    written = report.Report(small.network(settings={"service_first": is_on}, demands=demands), small.plan())
    show_summary(written)
    assert (
        ("service_first" in capsys.readouterr().out) == ("service_first" in render_page(written)) == advised
    )

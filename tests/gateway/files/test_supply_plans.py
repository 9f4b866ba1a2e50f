"""Plans with batch sizes, holds, shipments and purchase orders, in their files and their report."""

from datetime import datetime

import pytest

from domain.model.errors import InputError
from domain.rules import check
from gateway.cli.summary import show_summary
from gateway.files import read_network, read_plan, write_plan
from gateway.files.plan_workbook import plan_workbook
from gateway.files.plan_writer import write_decisions
from gateway.reports.charts import chart_data
from gateway.reports.report import Report
from tests.folders import network_folder, plan_folder, read_rows
from tests.gateway.files.test_plan_workbook import edit, read, rows_of, sent, typed

NETWORK = {
    "facilities": "facility,plant,calendar\nKettle,North,Days\nMixer,South,",
    "shifts": "calendar,days,from,to\nDays,Mon-Fri,00:00,12:00",
    "products": "product,unit\nOil,kg\nResin,kg\nPaint,l",
    "bom": "process,product,role,fraction,stays\nCook,Resin,output,1,yes\nCook,Oil,input,2,\n"
    "Mix,Paint,output,1,\nMix,Resin,input,0.5,",
    "routings": "routing,process,facilities,batch_size,min_batch_size,cycle_time\n"
    "Cook 1,Cook,Kettle,15,5,4\nMix 1,Mix,Mixer,10,,2",
    "stocks": "product,site,initial_stock,store\nPaint,Quay,5,\nResin,South,,Tanks",
    "stores": "store,capacity,tanks\nTanks,8,2",
    "lanes": "lane,product,from,to,time,trip_cost,load\n"
    "Tanker,Resin,North,South,3,7,6\nVan,Paint,South,Quay,2,4,",
    "suppliers": "supplier,product,lead_time,unit_cost\nMill,Oil,1.5,2",
    "demands": "demand,product,quantity,due,site\nD1,Paint,20,30,Quay",
}
THIRD = 20 / 3 + 1e-5
PLAN = {
    "campaigns": "campaign,routing,start_hour,batches,batch_size,hold\nA,Cook 1,2,1,10,1\nB,Mix 1,21,2,,",
    "shipments": f"lane,hour,quantity\nTanker,{THIRD},10\nVan,25,15",
    "purchases": "product,hour,quantity,supplier\nOil,2,20,Mill\nOil,oops,1,",
}


@pytest.fixture
def network(tmp_path):
    return read_network(network_folder(tmp_path, **NETWORK))


@pytest.fixture
def plan(tmp_path, network):
    return read_plan(plan_folder(tmp_path, **PLAN), network)


@pytest.fixture
def out(tmp_path, network, plan):
    assert write_plan(tmp_path / "out", network, plan).verdict.valid
    return tmp_path / "out"


def cells(row, columns):
    return [row[column] for column in columns.split()]


def test_every_form_reads_back_exactly(tmp_path, network, plan, out):
    write_decisions(tmp_path / "least", plan)
    for source in (out, out / "plan.xlsx", tmp_path / "least"):
        assert read(source, network) == (plan, [])
    assert read(edit(out / "plan.xlsx"), network) == (plan, [])


def test_the_files_list_what_to_ship_and_what_to_order_by_when(out):
    assert [cells(row, "batch_size hold quantity") for row in read_rows(out / "campaigns.csv")] == [
        ["10", "1", "10"],
        ["", "0", "20"],
    ]
    tanker = read_rows(out / "shipments.csv")[0]
    assert cells(tanker, "from_site to_site arrival trips cost") == [
        "North",
        "South",
        "2027-03-26 09:40",
        "2",
        "14",
    ]
    [order] = read_rows(out / "purchases.csv")
    assert cells(order, "supplier order_by time cost unit") == [
        "Mill",
        "2027-03-26 00:30",
        "2027-03-26 02:00",
        "40",
        "kg",
    ]


def test_the_summary_tells_the_first_order(network, plan, capsys):
    show_summary(Report(network, plan))
    said = capsys.readouterr().out
    assert "2 campaigns, 2 shipments, 1 purchase order." in said
    assert "First to order: 20 kg of Oil from Mill, by 2027-03-26 00:30." in said


def test_each_site_balances_by_itself(out):
    rows = read_rows(out / "daily_stock.csv")
    for row in rows:
        came, went = ("opening_stock output received", "used shipped delivered scrapped closing_stock")
        assert sum(map(float, cells(row, came))) == sum(map(float, cells(row, went)))
    paint = {row["site"]: row for row in rows if (row["product"], row["date"]) == ("Paint", "2027-03-27")}
    assert cells(paint["South"], "output shipped closing_stock") == ["10", "15", "5"]
    assert cells(paint["Quay"], "opening_stock output received delivered") == ["5", "0", "15", "20"]
    assert cells(rows_of(out / "plan.xlsx", "Stock")[0], "product site opening") == ["Paint", "Quay", 5]


def test_closed_time_holds_and_tanks_are_reported(network, plan, out):
    kettle = read_rows(out / "facility_load.csv")[0]
    assert cells(kettle, "available_hours running_hours setup_and_cleanup_hours hold_hours") == [
        "24",
        "4",
        "0",
        "1",
    ]
    assert cells(read_rows(out / "store_load.csv")[0], "counted_in capacity peak") == ["tanks", "2", "2"]
    [tank] = [stock for stock in chart_data(Report(network, plan))["stock"] if "limit" in stock]
    assert (tank["name"], tank["limit"]) == ("Resin at South", 16)
    assert tank["levels"] == [[0, 0], [9.667, 10], [21, 5], [23, 0]]


def test_shipments_orders_sizes_and_holds_are_edited_in_the_workbook(network, out):
    def change(book):
        typed("Campaigns", 2, batch_size=12, hold="90 min")(book)
        typed("Shipments", 3, departure=datetime(2027, 3, 27, 8))(book)
        book["Purchase orders"].append([None, "Mill", "Oil", None, datetime(2027, 3, 26, 2), None, 4])

    plan, [note] = read(edit(out / "plan.xlsx", change), network)
    assert (plan.campaigns[0].batch_size, plan.campaigns[0].hold) == (12, 1.5)
    assert [row.hour for row in plan.shipments] == [THIRD, 32]
    assert [(row.purchase, row.hour, row.quantity) for row in plan.purchase_orders] == [
        ("P0001", 2, 20),
        ("P0002", 2, 4),
    ]
    assert sent(plan) == [(30, 5), (34, 15)] and "'D1' now gets" in note
    assert check(network, plan).valid
    with pytest.raises(InputError, match=r"plan\.xlsx: was edited"):
        read_plan(out, network)


@pytest.mark.parametrize(("sheet", "column"), [("Shipments", "arrival"), ("Purchase orders", "order_by")])
def test_an_edited_result_is_not_ignored_silently(network, plan, out, sheet, column):
    found, [warning] = read(
        edit(out / "plan.xlsx", typed(sheet, 2, **{column: datetime(2027, 3, 29)})), network
    )
    assert found == plan and f"row 2, column {column}" in warning


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"shipments": "lane,hour,quantity\nTankr,7,10"}, "no lane 'Tankr'; did you mean 'Tanker'"),
        (
            {"shipments": "shipment,lane,hour,quantity\nA,Van,7,1"},
            "'A' stands twice; see campaigns.csv, row 2",
        ),
        ({"purchases": "product,hour,quantity,supplier\nOel,2,20,Mill"}, "row 2, column product"),
    ],
)
def test_a_row_that_does_not_fit_names_its_cell(tmp_path, network, files, words):
    with pytest.raises(InputError, match=words):
        read_plan(plan_folder(tmp_path, **PLAN | files), network)


def test_a_misspelt_supplier_column_does_not_drop_the_orders_silently(tmp_path, network):
    folder = plan_folder(tmp_path, **PLAN | {"purchases": "product,hour,quantity,suplier\nOil,2,20,Mill"})
    plan, [warning] = read(folder, network)
    assert plan.purchase_orders == () and "did you mean 'supplier'" in warning


def test_a_plants_workbook_has_only_the_shipments_of_its_sites(tmp_path, network, plan):
    (file := tmp_path / "north.xlsx").write_bytes(plan_workbook(Report(network, plan), {"North"}))
    assert [row["lane"] for row in rows_of(file, "Shipments")] == ["Tanker"]

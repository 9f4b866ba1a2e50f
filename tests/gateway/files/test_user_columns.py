"""Units, descriptions, customers and users' own columns, from the network's files to the plan's."""

from datetime import datetime

import openpyxl
import pytest

from domain.model.plan import PurchaseOrder
from gateway.files import read_network, read_plan, write_network, write_plan
from tests.folders import network_folder, plan_folder, read_rows
from tests.gateway.files.saving import add_sheet, book_of, errors_of, read, saved

OWN = {
    "products": "product,initial_stock,unit,description,Supplier,ERP Code,=Note\n"
    "Oil,,kg,,Mill,,#N/A\nResin,,,,,0042,\nPaint,5,l,=Gloss,,0043,wet",
    "demands": "demand,product,quantity,due,customer,ERP code\nD1,Paint,20,30,Yard,SO/7",
    "routings": "routing,process,facilities,batch_size,cycle_time,Hold,Crew,Crew\n"
    "Cook 1,Cook,Kettle,10,4,ask QA,A,B\nMix 1,Mix,Mixer,10,2,,,",
}


@pytest.fixture
def network(tmp_path):
    return read_network(network_folder(tmp_path, **OWN))


@pytest.mark.parametrize("target", ["copy.xlsx", "copy"])
def test_they_are_converted_as_they_were_typed(tmp_path, network, target):
    assert network.products["Oil"].user_columns == (("Supplier", "Mill"), ("=Note", "#N/A"))
    assert network.routings["Cook 1"].user_columns[1:] == (("Crew", "A"), ("Crew (2)", "B"))
    write_network(tmp_path / target, network)
    assert read(tmp_path / target) == (network.tables, [])


def test_they_reach_the_plans_files_and_never_pass_for_its_columns(tmp_path, network):
    plan = read_plan(plan_folder(tmp_path), network)
    write_plan(out := tmp_path / "out", network, plan)
    cook, mix = read_rows(out / "campaigns.csv")
    assert (cook["ERP Code"], cook["routing_Hold"], mix["unit"], mix["'=Note"]) == (
        "0042",
        "ask QA",
        "l",
        "wet",
    )
    [sent] = read_rows(out / "deliveries.csv")
    assert (sent["customer"], sent["description"]) == ("Yard", "'=Gloss")
    assert (sent["product_ERP Code"], sent["demand_ERP code"]) == ("0043", "SO/7")
    assert read_rows(out / "purchases.csv")[0]["product_Supplier"] == "Mill"
    assert "customer" not in read_rows(out / "service.csv")[0]
    assert "SO/7" in list(openpyxl.load_workbook(out / "plan.xlsx")["Deliveries"].values)[1]
    order = PurchaseOrder(purchase="P1", supplier="any", product="Oil", hour=0, quantity=5)
    for written in (plan, plan.model_copy(update={"purchase_orders": (order,)})):
        write_plan(out, network, written)
        for source in (out, out / "plan.xlsx"):
            assert read_plan(source, network, lambda problem: pytest.fail(str(problem))) == written


@pytest.mark.parametrize(
    ("column", "meant"),
    [("shelflive", "shelf_life"), ("Shelf life (days)", "shelf_life"), ("lead", "purchase_lead")],
)
def test_a_likely_misspelling_gets_a_warning_and_is_kept(tmp_path, column, meant):
    tables, [warning] = read(network_folder(tmp_path, products=f"product,{column}\nOil,\nResin,\nPaint,9"))
    assert f"did you mean '{meant}'" in warning
    assert (tables.products[2].shelf_life, tables.products[2].user_columns) == (0, ((column, "9"),))


def test_a_workbooks_dates_and_numbers_are_kept_as_people_write_them(tmp_path):
    book = book_of()
    book.remove(book["products"])
    rows = [
        ["Oil", datetime(2027, 5, 1), 25],
        ["Resin", 12.5, None],
        ["Paint", datetime(2027, 5, 1, 6, 30), None],
    ]
    add_sheet(book, "products", [["product", "listed", "description"], *rows])
    products = read(saved(book, tmp_path))[0].products
    assert [row.user_columns[0][1] for row in products] == ["2027-05-01", "12.5", "2027-05-01 06:30"]
    assert products[0].description == "25"


@pytest.mark.parametrize(
    ("column", "words"), [("UoM", "their product's one unit"), ("shelf_life", "it belongs in products")]
)
def test_a_column_that_seems_meant_for_the_plan_gets_a_warning(tmp_path, column, words):
    demands = f"demand,product,quantity,due,{column},region\nD1,Paint,20,30,5,West"
    [warning] = read(network_folder(tmp_path, demands=demands))[1]
    assert words in warning


def test_a_header_without_any_known_column_is_an_error(tmp_path):
    [error] = errors_of(network_folder(tmp_path, demands="a,b\n1,2"))
    assert "expected the names of the columns" in error

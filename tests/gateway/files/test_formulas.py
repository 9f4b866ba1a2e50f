"""Text that looks like a formula stays text in every export, and reads back unchanged."""

import csv
import io

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from domain.model.errors import InputWarning
from gateway.files import read_network, read_plan, write_network, write_plan
from gateway.files.csv_text import csv_text, guarded, unguarded
from tests.folders import NETWORK, PLAN, network_folder, plan_folder, read_rows

SIGNS = ("=", "+", "-", "@")
NAMES = {"Paint": "=1+1", "Mix 1": "@Mix", "D1": "-D1", "South": "+49", "Cook 1": "''=Cook", "Oil": "{=1}"}


def renamed(tables):
    for old, new in NAMES.items():
        tables = {table: text.replace(old, new) for table, text in tables.items()}
    return tables


def unguarded_columns(folder):
    rows = ((file.name, row) for file in folder.glob("*.csv") for row in read_rows(file))
    return {(file, column) for file, row in rows for column, cell in row.items() if cell.startswith(SIGNS)}


@pytest.fixture
def network(tmp_path):
    return read_network(network_folder(tmp_path, **renamed(NETWORK)))


@pytest.fixture
def plan(tmp_path, network):
    return read_plan(plan_folder(tmp_path, **renamed(PLAN)), network)


@settings(deadline=None, suppress_health_check=[HealthCheck.too_slow])  # no test is timed
@given(st.text("='+-@ a\t"))
def test_the_guard_can_be_undone(text):
    assert not guarded(text).lstrip().startswith(SIGNS)
    assert unguarded(guarded(text)) == text


def test_no_cell_begins_within_a_name_where_a_spreadsheet_splits_at_semicolons():
    text = csv_text(["name"], [["a;=1+1"]])
    assert list(csv.reader(io.StringIO(text), delimiter=";")) == [["name"], ["a;=1+1"]]


def test_all_is_guarded_and_a_plan_spells_names_as_the_written_network_does(tmp_path, network, plan):
    write_network(tables := tmp_path / "tables", network)
    again = read_network(tables)
    write_plan(out := tmp_path / "out", again, plan)
    assert unguarded_columns(tables) == unguarded_columns(out) == set()
    assert (again.tables, read_plan(out, again)) == (network.tables, plan)
    spelt = [
        [row["routing"] for row in read_rows(f)] for f in (tables / "routings.csv", out / "campaigns.csv")
    ]
    assert spelt == [["''=Cook", "'@Mix"]] * 2


def test_only_the_keys_that_the_networks_own_files_leave_bare_stay_bare(tmp_path, network, plan):
    with pytest.warns(InputWarning, match="open plan.xlsx instead"):
        write_plan(out := tmp_path / "out", network, plan)
    assert unguarded_columns(out) == {("campaigns.csv", "routing"), ("deliveries.csv", "demand")}
    assert [row["routing"] for row in read_rows(out / "campaigns.csv")] == ["''=Cook", "@Mix"]
    assert read_plan(out, network) == plan


def test_a_workbook_holds_no_formula(tmp_path, network, plan):
    write_plan(file := tmp_path / "plan.xlsx", network, plan)
    book = openpyxl.load_workbook(file)
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "d"}
    assert {"=1+1", "@Mix", "-D1", "+49", "{=1}"} <= {cell.value for cell in cells}
    book.save(file)
    assert read_plan(file, network) == plan

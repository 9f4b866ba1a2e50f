"""chainplan init and chainplan convert."""

from zipfile import ZipFile

import openpyxl
import pytest

import chainplan
from domain.model.network import Network
from domain.model.tables import Settings, Tables
from gateway.examples import example_names, example_path
from gateway.files import notes, read_network, read_plan, write_network
from gateway.files.layouts import NETWORK
from gateway.files.network_forms import CLUSTER_COLUMNS, CLUSTER_TABLES
from gateway.files.reading.conventions import READING_KEYS
from tests.folders import contents, network_folder, plan_folder, read_rows
from tests.gateway.files.saving import add_sheet, book_of, errors_of, ods_cell, ods_file, ods_row, read, saved
from tests.live_cluster import run

NAMES = [
    *(
        "00417",
        "417",
        "1e5",
        "1.234",
        "03/04/2027",
        "TRUE",
        "=1+1",
        "+49",
        "-5",
        "@home",
        "'x",
        "'=x",
        "''-x",
    ),
    *('="007"', 'a;b,"c"', "two\nlines", "a\tb", "_x0041_", "esc\x1b", "<r>x</r>", "a  b", "塗料 👩‍🎨"),
]
TIMES = ["1899-12-31T23:00", "1900-02-28", "1900-03-01", "1905-03-26T02:30+05:30", "1905-01-01T00:00:00.5"]


def awkward():
    numbers = {"initial_stock": 0.1 + 0.2, "holding_cost": 5e-324, "safety_stock": 1.234, "space": 1e17 / 3}
    routing = {"process": "=p", "facilities": ["-a", "007"], "batch_size": 1, "cycle_time": 1 / 3}
    tables = {
        "settings": {"start": "1905-01-01T06:00", "horizon": 1234.567, "timezone": "Asia/Kolkata"},
        "facilities": [{"facility": name, "plant": "@"} for name in ("-a", "007")],
        "products": [{"product": name, **numbers} for name in NAMES],
        "bom": [{"process": "=p", "product": "00417", "role": "output", "fraction": 1}],
        "routings": [
            routing | {"routing": "1", "first_cycles": [1.234, 2.345], "start_days": ["Sun", "Mon"]},
            routing | {"routing": "01", "first_cycles": [1.234]},
        ],
        "demands": [],
        "receipts": [{"product": "417", "quantity": 1, "time": time} for time in (*TIMES, -1.234)],
    }
    return Tables.model_validate(tables)


@pytest.mark.parametrize("target", ["network.xlsx", "network.zip", "network"])
def test_awkward_names_numbers_and_times_are_written_without_loss(tmp_path, target):
    write_network(tmp_path / target, Network(awkward()))
    assert read(tmp_path / target)[0].model_dump_json() == awkward().model_dump_json()


def test_no_written_text_would_run_in_a_spreadsheet(tmp_path):
    write_network(tmp_path / "csv", Network(awkward()))
    names = [row["product"] for row in read_rows(tmp_path / "csv" / "products.csv")]
    assert "'=1+1" in names and not any(name.startswith(tuple("=+-@")) for name in names)
    write_network(tmp_path / "network.xlsx", Network(awkward()))
    with ZipFile(tmp_path / "network.xlsx") as book:
        assert not any(b"<f>" in book.read(part) for part in book.namelist())


@pytest.mark.parametrize("name", example_names())
def test_an_example_goes_to_a_workbook_and_back(tmp_path, capsys, name):
    assert run(capsys, "convert", example_path(name), tmp_path / "book.xlsx")[0] == 0
    assert run(capsys, "convert", tmp_path / "book.xlsx", tmp_path / "back")[0] == 0
    assert read(tmp_path / "back")[0] == read(example_path(name))[0]


def test_a_converted_network_is_clean_and_needs_no_reading_setting(tmp_path, capsys):
    demands = "Demand;Product;Quantity;Due\nD1;Paint;1.234;27/03/2027"
    run(
        capsys,
        "convert",
        network_folder(tmp_path, demands=demands, settings="+decimal_mark,comma"),
        tmp_path / "b",
    )
    assert (tmp_path / "b" / "demands.csv").read_text().splitlines()[1] == "D1,Paint,1234,2027-03-27 00:00"
    assert "decimal_mark" not in (tmp_path / "b" / "settings.csv").read_text()


def test_a_plan_is_read_with_its_own_settings_and_converted(tmp_path, capsys):
    network = network_folder(tmp_path)
    campaigns = "Campaign;Routing;Start hour;Batches\nA;Cook 1;1,125;1\nB;Mix 1;21;2"
    plan = plan_folder(tmp_path, campaigns=campaigns, settings="key,value\ndecimal_mark,comma")
    assert run(capsys, "convert", plan, tmp_path / "plan.xlsx", "--network", network)[0] == 0
    converted = read_plan(tmp_path / "plan.xlsx", read_network(network))
    assert {(c.campaign, c.start_hour) for c in converted.campaigns} == {("A", 1.125), ("B", 21)}


@pytest.mark.parametrize("target", ["mine.xlsx", "mine.ods", "network"])
@pytest.mark.parametrize("command", ["init", "convert"])
def test_nothing_is_written_over(tmp_path, capsys, command, target):
    folder = network_folder(tmp_path)
    (tmp_path / "mine.xlsx").write_text("mine")
    before = contents(folder)
    status, _, error = run(capsys, command, *([folder] if command == "convert" else []), tmp_path / target)
    assert status == 2 and target in error
    assert (tmp_path / "mine.xlsx").read_text() == "mine" and contents(folder) == before


def test_every_table_column_and_setting_has_a_note():
    assert {table: set(columns) for table, columns in notes.COLUMNS.items()} == {
        table: set(layout) for table, layout in NETWORK.items()
    }
    assert set(notes.SETTINGS) == {*Settings.model_fields, *READING_KEYS}
    assert set(notes.TABLES) == set(NETWORK) - set(CLUSTER_TABLES)


def test_the_template_has_notes_and_examples_and_plans_as_it_stands(tmp_path, capsys):
    path = tmp_path / "mine.xlsx"
    assert run(capsys, "init", path)[0] == 0
    _, *sheets = openpyxl.load_workbook(path)
    assert [sheet.title for sheet in sheets] == list(notes.TABLES)
    for sheet in sheets:
        assert [cell.value for cell in sheet[1]] == [
            c for c in NETWORK[sheet.title] if c not in CLUSTER_COLUMNS
        ]
        assert sheet.max_row > 1 and all(cell.comment.text for cell in sheet[1])
    assert read(path)[1] == []
    network = chainplan.load(path)
    verdict = chainplan.check(network, chainplan.optimize(network, evaluations=200, workers=1))
    assert not verdict.violations and verdict.costs["unmet"] == 0


FLOOR = {
    "settings": "+service_first,yes\nreview_period,24\nreview_start,2027-03-26T06:00",
    "products": "product,initial_stock,shelf_life\nOil,,\nResin,,\nPaint,5,100",
    "downtimes": "facility,start,end,pauses\nMixer,50,51,yes\nMixer,60,61,no",
    "lots": "product,quantity,arrived\nPaint,2,2027-03-24T06:00\nPaint,1,-3",
}


@pytest.mark.parametrize("target", ["copy.xlsx", "copy.zip", "copy"])
def test_switches_lots_and_reviews_are_written_and_read_back(tmp_path, target):
    network = read_network(network_folder(tmp_path, **FLOOR))
    write_network(tmp_path / target, network)
    assert read(tmp_path / target) == (network.tables, [])
    if target == "copy.xlsx":
        assert [cell.value for cell in openpyxl.load_workbook(tmp_path / target)["downtimes"]["D"]] == [
            "pauses",
            "yes",
            "no",
        ]


def test_a_switch_is_read_as_spreadsheets_hold_it(tmp_path):
    def with_switches(*cells):
        book = book_of()
        add_sheet(
            book,
            "downtimes",
            [["facility", "start", "end", "pauses"], *(["Mixer", 50, 51, c] for c in cells)],
        )
        return saved(book, tmp_path)

    tables, _ = read(with_switches(True, 1, " Yes ", "Y", False, 0, "NO", None))
    assert [row.pauses for row in tables.downtimes] == [True] * 4 + [False] * 4
    assert all("expected yes or no" in error for error in errors_of(with_switches("maybe", 2)))
    tick = ods_cell("WAHR", 'office:value-type="boolean" office:boolean-value="true"')
    rows = ods_row("facility", "start", "end", "pauses") + ods_row("Mixer", "50", "51", tick)
    assert read(ods_file(tmp_path, downtimes=rows))[0].downtimes[0].pauses

"""What only workbooks hold: typed cells, formats, formulas, merges and hidden parts."""

from datetime import datetime, time

import pytest
import xlsxwriter

from tests.folders import NETWORK, network_folder
from tests.gateway.files.saving import (
    add_sheet,
    book_of,
    errors_of,
    ods_cell,
    ods_file,
    ods_row,
    read,
    rows_of,
    saved,
    zipped,
)


def with_cell(tmp_path, sheet, address, value, number_format="General"):
    book = book_of()
    book[sheet][address] = value
    book[sheet][address].number_format = number_format
    return saved(book, tmp_path)


@pytest.mark.parametrize(
    ("sheet", "address", "value", "number_format", "column", "expected"),
    [
        ("routings", "E2", 1 / 3, "[h]:mm", "cycle_time", 8),
        ("routings", "E2", 0.333333333333333, "h:mm", "cycle_time", 8),
        ("routings", "E2", 1.5, "h:mm", "cycle_time", 36),
        ("routings", "E2", 90, '0 "min"', "cycle_time", 1.5),
        ("routings", "E2", 90, '0 "min/batch"', "cycle_time", 1.5),
        ("routings", "E2", 90, '0" (min)"', "cycle_time", 1.5),
        ("routings", "E2", 90, "0 [$min]", "cycle_time", 1.5),
        ("routings", "G2", 12.5, "#,##0.00 [$€-407]", "setup_cost", 12.5),
        ("routings", "G2", 1234, '#,##0,"k"', "setup_cost", 1234),
        ("bom", "D2", 0.45, "0%", "fraction", 0.45),
        ("demands", "A2", 417, "00000", "demand", "00417"),
        ("demands", "A2", 417, '"SO-"000\\-000', "demand", "SO-000-417"),
        ("demands", "A2", 4711.000000000001, "#,##0.00", "demand", "4711"),
        ("demands", "A2", "00417", "@", "demand", "00417"),
        ("demands", "D2", 46473.24999999, "dd.mm.yyyy hh:mm", "due", datetime(2027, 3, 27, 6)),
        ("demands", "D2", 20270327, "0", "due", datetime(2027, 3, 27)),
        ("demands", "D2", 0.25, "[h]:mm", "due", 6),
    ],
)
def test_a_cell_is_read_as_it_shows(tmp_path, sheet, address, value, number_format, column, expected):
    tables, _ = read(with_cell(tmp_path, sheet, address, value, number_format))
    assert getattr(getattr(tables, sheet)[0], column) == expected


@pytest.mark.parametrize(
    ("address", "value", "number_format", "words"),
    [
        ("E2", "=1+1", "General", "late_cost: a formula without a stored value"),
        ("E2", "#N/A", "General", "late_cost: holds the spreadsheet error #N/A"),
        ("E2", 0.2, "0%", "late_cost: takes no percentage, found 20%"),
        ("E2", True, "General", "late_cost: expected a number"),
        ("C2", datetime(2027, 5, 1), "d-mmm", "quantity: expected a number, found the date"),
        ("C2", "1.234", "@", "quantity: '1.234' may be"),
        ("A2", datetime(2027, 2, 1), "d-mmm", "demand: a name, but stored as the date"),
        ("A2", 1234567890123456789, "0", "demand: stored as the number 1.23457e+18, which has lost digits"),
        ("D2", time(14), "h:mm", "due: '14:00' may be a time of day"),
        ("D2", 12, '"Week "0', "due: shown as 'Week 12', which is no known duration"),
        ("D2", 130, '0" h "00" min"', "due: shown as '1 h 30 min', which is no known duration"),
    ],
)
def test_a_doubtful_cell_is_refused_at_its_place(tmp_path, address, value, number_format, words):
    [error] = errors_of(with_cell(tmp_path, "demands", address, value, number_format))
    assert error.startswith(f"network.xlsx, sheet demands, row 2, column {words}")


def test_a_percent_sign_that_is_only_appended_is_refused(tmp_path):
    [error] = errors_of(with_cell(tmp_path, "bom", "D2", 45, '0"%"'))
    assert "row 2, column fraction: shown as '45%', but holds 45" in error


@pytest.mark.parametrize("stored", [0, 7])
def test_a_formula_counts_by_its_stored_value_but_not_by_a_stand_in(tmp_path, stored):
    with xlsxwriter.Workbook(path := tmp_path / "network.xlsx") as book:
        for name, text in NETWORK.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(text.split("\n")):
                sheet.write_row(number, 0, row.split(","))
        sheet.write_formula("E2", "=3+4", None, stored)
    if stored:
        assert read(path)[0].demands[0].late_cost == 7
    else:
        assert "a formula without a stored value" in errors_of(path)[0]


def test_a_count_with_float_noise_is_whole(tmp_path):
    book = book_of()
    add_sheet(book, "fixed", [["campaign", "routing", "start", "batches"], ["F", "Cook 1", 5, 3 - 1e-15]])
    assert read(saved(book, tmp_path))[0].fixed[0].batches == 3


def test_a_merged_name_holds_for_its_rows_and_a_merged_number_is_refused(tmp_path):
    book = book_of()
    book["bom"].merge_cells("A2:A3")
    assert read(saved(book, tmp_path))[0] == read(network_folder(tmp_path))[0]
    book["routings"].merge_cells("G2:G3")
    book["demands"].merge_cells("E2:F2")
    below, across = errors_of(saved(book, tmp_path))
    assert "row 3, column setup_cost: merged with the cell above" in below
    assert "row 2, column unmet_cost: merged with the cell to its left" in across


def test_hidden_and_unknown_parts_are_warned_of(tmp_path):
    book = book_of()
    add_sheet(
        book, "Resources", [["Resource", "Capacity", "Remark"], ["Crew", 2, "=1/0"]]
    ).sheet_state = "hidden"
    add_sheet(book, "Resource Use", [["Routing", "Resource", "Amount"], ["Mix 1", "Crew", 1]])
    add_sheet(book, "Reciepts", [["product"]])
    book["products"].row_dimensions[3].hidden = True
    tables, warnings = read(saved(book, tmp_path))
    assert (len(tables.resources), len(tables.resource_use), len(tables.products)) == (1, 1, 3)
    assert [warning.removeprefix("network.xlsx, sheet ") for warning in warnings] == [
        "Resources: hidden, but read all the same",
        "Reciepts: not a known table, so not read; did you mean 'receipts'?",
        "products, row 3: hidden or filtered out, but read all the same",
        "Resources, row 1, column remark: not a known column, so not read",
    ]


@pytest.mark.parametrize(("defined", "used"), [("00417", 417), (417, "00417")])
def test_a_code_is_one_though_a_number_here_and_padded_there(tmp_path, defined, used):
    book = book_of()
    book["products"].append([defined])
    add_sheet(book, "receipts", [["product", "quantity", "time"], [used, 1, 5]])
    tables, [warning] = read(saved(book, tmp_path))
    assert tables.products[-1].product == tables.receipts[0].product == "00417"
    assert "417 is '00417'" in warning


@pytest.mark.parametrize("other", ["0417", 417])
def test_a_number_that_fits_two_codes_is_refused(tmp_path, other):
    book = book_of()
    book["products"].append(["00417"])
    book["products"].append([other])
    add_sheet(book, "receipts", [["product", "quantity", "time"], [417, 1, 5]])
    [error] = errors_of(saved(book, tmp_path))
    assert f"receipts, row 2, column product: the number 417 may be '00417' or '{other}'" in error


def test_ods_cells_are_read_as_they_show(tmp_path):
    code = ods_cell("00417", 'office:value-type="float" office:value="417"')
    day = ods_cell("8:00", 'office:value-type="time" office:time-value="PT08H00M00S"')
    noted = ods_cell('A<text:s text:c="2"/>B').replace(
        "<text:p>", "<office:annotation><text:p>ask</text:p></office:annotation><text:p>"
    )
    padding = ods_row('<table:table-cell table:number-columns-repeated="16384"/>', repeats=1_048_000)
    rows = [("product", "shelf life"), ("Oil",), ("Resin",), ("Paint",), (code, day), (noted,)]
    tables, _ = read(ods_file(tmp_path, products="".join(ods_row(*row) for row in rows) + padding))
    assert [(row.product, row.shelf_life) for row in tables.products[3:]] == [("00417", 8), ("A  B", 0)]


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        (ods_cell("#DIV/0!", 'office:string-value="" calcext:value-type="error"'), "error #DIV/0!"),
        ('<table:table-cell table:formula="of:=1+1"/>', "a formula without a stored value"),
    ],
)
def test_a_broken_ods_cell_is_not_taken_as_blank(tmp_path, cell, words):
    rows = ods_row("product", "by", "at_least") + ods_row("Paint", "9", cell)
    [error] = errors_of(ods_file(tmp_path, mandates=rows))
    assert "sheet mandates, row 2, column at_least" in error and words in error


def test_a_table_may_be_a_workbook_of_its_own_but_a_csv_file_wins(tmp_path):
    folder = network_folder(tmp_path)
    book_of({"Sheet1": rows_of(NETWORK["demands"].replace("D1", "X1"))}).save(folder / "Demands.xlsx")
    tables, [warning] = read(folder)
    assert tables.demands[0].demand == "D1" and warning.startswith("Demands.xlsx: not read")
    (folder / "demands.csv").unlink()
    assert read(folder)[0].demands[0].demand == "X1"


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("old.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as .xlsx"),
        ("empty.xlsx", b"", "not an intact .xlsx file"),
        ("cut.xlsx", b"PK\x03\x04\x14\0", "damaged or cut short"),
        ("letter.xlsx", {"word/document.xml": ""}, "not an xlsx or ods workbook"),
        ("entity.xlsx", {"xl/workbook.xml": "<!DOCTYPE a [<!ENTITY b 'c'>]><a/>"}, "document type"),
        ("two.zip", {"a/bom.csv": "", "b/bom.csv": ""}, "holds tables in both a and b"),
        ("none.zip", {}, "not a network"),
    ],
)
def test_a_file_that_is_no_network_gets_one_clear_error(tmp_path, name, content, words):
    path = tmp_path / name
    path.write_bytes(content) if isinstance(content, bytes) else zipped(path, content)
    [error] = errors_of(path)
    assert name in error and words in error

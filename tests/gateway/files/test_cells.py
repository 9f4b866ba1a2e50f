"""Single cells in CSV files: the right value, or a message that says what to do."""

import unicodedata
from datetime import datetime

import pytest

from tests.folders import NETWORK, network_folder
from tests.gateway.files.saving import errors_of, read

ROUTINGS = (
    "routing;process;facilities;batch_size;cycle_time;{}\nCook 1;Cook;Kettle;9;4;{}\nMix 1;Mix;Mixer;9;2;"
)


def demands(*cells, separator=";"):
    """Of (quantity, due) each."""
    rows = [("demand", "product", "quantity", "due")] + [(f"D{n}", "Paint", *c) for n, c in enumerate(cells)]
    return "\n".join(separator.join(row) for row in rows)


@pytest.mark.parametrize(
    ("texts", "separator", "setting", "quantities"),
    [
        (["9,99"], ";", "", [9.99]),
        (["1.234"], ",", "", [1.234]),
        (["1.234", "9,99"], ";", "", [1234, 9.99]),
        (["1.234", "0.5"], ";", "", [1.234, 0.5]),
        (["1,234", "1,234,567"], "\t", "", [1234, 1234567]),
        (['"1,234"', "0.125"], ",", "", [1234, 0.125]),
        (["1.234"], ";", "+Decimal mark,Comma", [1234]),
        (['"1,234"'], ",", "+decimal_mark,point", [1234]),
        (["1 234,5", "1,5E+03", "\uff11\uff12"], ";", "", [1234.5, 1500, 12]),
        (["1,23,456.5"], ";", "", [123456.5]),
    ],
)
def test_numbers_follow_the_file_and_then_the_setting(tmp_path, texts, separator, setting, quantities):
    text = demands(*((text, "5") for text in texts), separator=separator)
    tables, _ = read(network_folder(tmp_path, demands=text, settings=setting or NETWORK["settings"]))
    assert [row.quantity for row in tables.demands] == quantities


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ([("1.234", "5")], "'1.234' may be 1.234 or 1234, and the file does not settle it; add the setting"),
        ([("1,234", "5")], "decimal_mark: point or comma"),
        ([("1.234", "5"), ("0.5", "5"), ("0,5", "5")], "decimal_mark"),
        ([("12,34,5", "5")], "expected a number"),
        ([("45%", "5")], "takes no percentage"),
        ([("#N/A", "5")], "spreadsheet error #N/A"),
        ([("1", "03/04/2027")], "may be 2027-04-03 or 2027-03-04"),
        ([("1", "03/04/2027"), ("1", "27/03/2027"), ("1", "03/27/2027")], "date_order"),
        ([("1", "31/02/2027")], "a date such as"),
        ([("1", "14:00")], "may be a time of day"),
        ([("1", "2m")], "minutes or months"),
    ],
)
def test_what_has_two_readings_or_none_is_refused(tmp_path, cells, words):
    [error] = errors_of(network_folder(tmp_path, demands=demands(*cells)))
    assert error.startswith("demands.csv, row 2, column") and words in error


def test_a_file_that_overrules_the_setting_says_so(tmp_path):
    text = demands(("1.234", "5"), separator=",")
    tables, [warning] = read(network_folder(tmp_path, demands=text, settings="+decimal_mark,comma"))
    assert tables.demands[0].quantity == 1.234 and "although the setting decimal_mark is comma" in warning


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("27/3/2027 14:30", datetime(2027, 3, 27, 14, 30)),
        ("3/27/27 12:15 AM", datetime(2027, 3, 27, 0, 15)),
        ("03/03/2027", datetime(2027, 3, 3)),
        ("02.03.2027", datetime(2027, 3, 2)),
        ("20270327", datetime(2027, 3, 27)),
        ("27th March 2027 2pm", datetime(2027, 3, 27, 14)),
        ("Mar 27, 2027", datetime(2027, 3, 27)),
        ("2027-03-27 24:00", datetime(2027, 3, 28)),
        ("2027-03-27T06:00+05:30", datetime.fromisoformat("2027-03-27T06:00+05:30")),
        ("2d", 48),
        ("36:30", 36.5),
        ("-1,5", -1.5),
    ],
)
def test_a_time_is_read_in_its_usual_spellings(tmp_path, text, time):
    assert read(network_folder(tmp_path, demands=demands(("1", text))))[0].demands[0].due == time


def test_what_follows_a_date_is_not_taken_for_its_time_of_day(tmp_path):
    texts = ["2027-03-05+01:00", "2027-03-05/06", "2027-03-05 14,30", "2027-03-05 14:30.5", "2027-W10"]
    errors = errors_of(network_folder(tmp_path, demands=demands(*(("1", text) for text in texts))))
    assert len(errors) == len(texts) and all("column due: expected a date" in error for error in errors)


def test_a_code_that_an_export_shields_from_excel_may_hold_letters(tmp_path):
    text = 'demand,product,quantity,due\n="00417",Paint,1,5\n="00417-A",Paint,1,5'
    tables, _ = read(network_folder(tmp_path, demands=text))
    assert [row.demand for row in tables.demands] == ["00417", "00417-A"]


@pytest.mark.parametrize(
    ("column", "text", "value"),
    [
        ("setup_time", "90 min", 1.5),
        ("setup_time", "20min", 1 / 3),
        ("setup_time", "2d", 48),
        ("setup_time", "1:30", 1.5),
        ("setup_time", "1,5 Hours", 1.5),
        ("setup_time", "1h30", 1.5),
        ("setup_time", "1 day, 2:00:00", 26),
        ("setup_time", "PT1H30M", 1.5),
        ("first_cycles", "90 min | 2,5", (1.5, 2.5)),
        ("start_days", "Fri-Mon", ("Fri", "Sat", "Sun", "Mon")),
        ("start_days", "mon, WED to Thursday", ("Mon", "Wed", "Thu")),
    ],
)
def test_durations_take_units_and_weekdays_ranges(tmp_path, column, text, value):
    tables, _ = read(network_folder(tmp_path, routings=ROUTINGS.format(column, text)))
    assert getattr(tables.routings[0], column) == value


@pytest.mark.parametrize(
    ("column", "text", "words"),
    [
        ("setup_time", "2 months", "a duration such as"),
        ("setup_time", "1:75", "a duration such as"),
        ("setup_time", "1.500 min", "decimal_mark"),
        ("setup_cost", "2d", "expected a number"),
        ("first_cycles", "3,2", "one number or a list"),
        ("start_days", "Mon-", "expected weekdays"),
    ],
)
def test_a_doubtful_duration_or_weekday_is_refused(tmp_path, column, text, words):
    [error] = errors_of(network_folder(tmp_path, routings=ROUTINGS.format(column, text)))
    assert f"row 2, column {column}" in error and words in error


def with_product(tmp_path, data, **changed):
    folder = network_folder(tmp_path, **changed)
    (folder / "products.csv").write_bytes(b"product\nOil\nResin\nPaint\n" + data)
    return folder


def test_western_text_is_read_with_a_warning_that_shows_the_reading(tmp_path):
    tables, [warning] = read(with_product(tmp_path, "Crème brûlée 20 °C".encode("cp1252")))
    assert tables.products[-1].product == "Crème brûlée 20 °C"
    assert "row 5" in warning and "gives 'Crème brûlée 20 °C'" in warning and "setting encoding" in warning


@pytest.mark.parametrize(
    ("name", "page"),
    [("Краска", "windows-1251"), ("Żółta farba", "1250"), ("油漆", "GBK"), ("塗料", "cp932")],
)
def test_another_code_page_needs_its_setting(tmp_path, name, page):
    [error] = errors_of(with_product(tmp_path / "a", name.encode(page)))
    assert f"'{name}' in" in error and "setting encoding" in error
    tables, warnings = read(with_product(tmp_path / "b", name.encode(page), settings=f"+encoding,{page}"))
    assert tables.products[-1].product == name and not warnings


def test_a_stray_byte_in_utf8_is_not_taken_for_a_code_page(tmp_path):
    [error] = errors_of(with_product(tmp_path, "Résine\n".encode() + "Crème".encode("cp1252")))
    assert "row 6: mixes UTF-8" in error


@pytest.mark.parametrize("setting", ["encoding,unicode_escape", "date_order,ymd", "decimal_mark,;"])
def test_a_reading_setting_takes_only_its_choices(tmp_path, setting):
    [error] = errors_of(network_folder(tmp_path, settings=f"+{setting}"))
    assert f"row 5, column value: {setting.partition(',')[0]}: expected" in error


def test_names_that_look_the_same_are_the_same(tmp_path):
    typed = unicodedata.normalize("NFD", "Résine\xa0A\u200b")
    tables, _ = read(network_folder(tmp_path, products="+Résine A,", demands=f"+D2,{typed},1,5,,"))
    assert tables.demands[-1].product == "Résine A"


def test_a_code_that_lost_its_zeros_in_csv_gets_a_hint(tmp_path):
    [error] = errors_of(network_folder(tmp_path, products='+="0000417",', demands="+D2,417,1,5,,"))
    assert error.endswith("no product '417' in products; did you mean '0000417'?")


@pytest.mark.parametrize(
    ("products", "words"),
    [
        ("+Total,5", "row 5: looks like a row of totals"),
        ("+product,initial_stock", "row 5: repeats the header"),
        ("product,\nOil,see mail\nResin,\nPaint,", "row 2: 'see mail' stands under no column, so not read"),
    ],
)
def test_an_odd_row_is_a_warning(tmp_path, products, words):
    [warning] = read(network_folder(tmp_path, products=products))[1]
    assert words in warning


def test_a_dotted_date_is_day_first_and_says_so(tmp_path):
    tables, [warning] = read(network_folder(tmp_path, demands=demands(("1", "04.03.2027"))))
    assert tables.demands[0].due == datetime(2027, 3, 4) and "the setting date_order" in warning


def test_a_minus_before_days_and_a_clock_time_is_refused(tmp_path):
    [error] = errors_of(network_folder(tmp_path, demands=demands(("1", "-1 day, 23:00:00"))))
    assert "column due: the minus in '-1 day, 23:00:00' may be" in error


def test_rows_between_two_stray_quotes_do_not_vanish_unseen(tmp_path):
    text = 'demand,product,quantity,due\nD1,Paint,1,5\n"D2,Paint,2,5\nD3",Paint,3,5'
    [warning] = read(network_folder(tmp_path, demands=text))[1]
    assert "demands.csv, row 3" in warning and "check the quotes" in warning


def test_a_name_with_a_line_break_and_a_comma_is_no_stray_quote(tmp_path):
    text = 'demand,product,quantity,due\n"Smith, Ltd\nMay",Paint,1,5'
    assert read(network_folder(tmp_path, demands=text))[1] == []

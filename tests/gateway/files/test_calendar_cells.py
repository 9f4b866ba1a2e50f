"""Shifts, ticks, working days and the other cells of the plant floor and of supply, as they are typed."""

from datetime import time, timedelta

import pytest

from tests.folders import network_folder
from tests.gateway.files.saving import add_sheet, book_of, errors_of, read, saved

FACILITIES = "facility,plant,calendar\nKettle,North,Days\nMixer,South,"
SHIFTS = "calendar,days,from,to\nDays,Mon-Fri,06:00,22:00"


def with_shift(tmp_path, ends, days="Mon-Sun"):
    return network_folder(
        tmp_path, facilities=FACILITIES, shifts=f'calendar,days,from,to\nDays,"{days}",0:00,"{ends}"'
    )


def with_shift_cells(tmp_path, *ends):
    book = book_of()
    add_sheet(book, "plants", [["plant", "calendar"], ["North", "Days"]])
    rows = [["Days", "Mon-Sun", time(5), cell] for cell in ends]
    add_sheet(book, "shifts", [["calendar", "days", "from", "to"], *rows])
    return saved(book, tmp_path)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *((text, "06:00") for text in ("6:00", "06.00", "6", "6h", "0600", "6 am", "06:00:00", "6 Uhr")),
        *((text, "22:30") for text in ("22.30", "22h30", "2230", "10:30 PM")),
        ("24:00", "24:00"),
        ("23:59:59", "24:00"),
        ("12 am", "00:00"),
        ("noon", "12:00"),
    ],
)
def test_a_time_of_day_is_read_as_typed(tmp_path, typed, meant):
    assert read(with_shift(tmp_path, typed))[0].shifts[0].to == meant


@pytest.mark.parametrize(
    "typed", ["25:00", "24:01", "6.5", "6,30", "6:75", "13 pm", "2027-03-26 06:00", "-6"]
)
def test_what_is_no_time_of_day_is_refused_with_its_cell(tmp_path, typed):
    [error] = errors_of(with_shift(tmp_path, typed))
    assert "shifts.csv, row 2, column to: expected a time of day" in error and typed in error


def test_a_time_of_day_is_read_from_any_cell_that_is_clear(tmp_path):
    cells = (time(13, 20), timedelta(hours=24), time(0), 14, 1430)
    tables, _ = read(with_shift_cells(tmp_path, *cells))
    assert [row.to for row in tables.shifts] == ["13:20", "24:00", "00:00", "14:00", "14:30"]
    errors = errors_of(with_shift_cells(tmp_path, 6.3, 0.25))
    assert len(errors) == 2 and all("type it with a colon" in error for error in errors)


@pytest.mark.parametrize(
    ("typed", "count", "last"),
    [("daily", 7, "Sun"), ("Working days", 5, "Fri"), ("weekdays, Sat", 6, "Sat"), ("Mo-Do", 4, "Thu")],
)
def test_days_may_be_named_together(tmp_path, typed, count, last):
    days = read(with_shift(tmp_path, "22:00", typed))[0].shifts[0].days
    assert (len(days), days[0], days[-1]) == (count, "Mon", last)


def test_a_switch_may_be_ticked_or_in_another_language(tmp_path):
    marks = ("x", "X", "Ja", "TRUE", "WAHR", "oui", "nein", "Nee", "")
    rows = "".join(f"\nD{n},Paint,1,30,{mark}" for n, mark in enumerate(marks))
    tables, _ = read(network_folder(tmp_path, demands=f"demand,product,quantity,due,complete{rows}"))
    assert [row.complete for row in tables.demands] == [True] * 6 + [False] * 3


def test_ticks_beside_blanks_that_mean_yes_too_get_a_warning(tmp_path):
    routings = (
        "routing,process,facilities,batch_size,cycle_time,can_pause,max_idle\n"
        "Cook 1,Cook,Kettle,10,4,x,90 min\nMix 1,Mix,Mixer,10,2,,"
    )
    tables, [warning] = read(network_folder(tmp_path, routings=routings))
    assert "column can_pause: a blank cell is yes too" in warning
    assert [(row.can_pause, row.max_idle) for row in tables.routings] == [(True, 1.5), (True, None)]


def with_supplier(tmp_path, lead_time, calendar):
    suppliers = f"supplier,product,lead_time,calendar\nMill,Oil,{lead_time},{calendar}"
    return network_folder(tmp_path, facilities=FACILITIES, shifts=SHIFTS, suppliers=suppliers)


@pytest.mark.parametrize("typed", ["2d", "2 working days", "2 Business Days", "2wd"])
def test_a_lead_time_may_be_in_working_days(tmp_path, typed):
    assert read(with_supplier(tmp_path, typed, "Days"))[0].suppliers[0].lead_time == 48


@pytest.mark.parametrize(
    ("typed", "calendar", "words"),
    [("2 working days", "", "needs a calendar"), ("1 week", "Days", "such as 5d"), ("2m", "", "months")],
)
def test_a_lead_time_that_would_be_misread_is_refused(tmp_path, typed, calendar, words):
    [error] = errors_of(with_supplier(tmp_path, typed, calendar))
    assert "column lead_time" in error and words in error


def test_days_of_cover_count_days_whatever_their_unit(tmp_path):
    products = "product,safety_days\nOil,3\nResin,1 week\nPaint,36h"
    assert [row.safety_days for row in read(network_folder(tmp_path, products=products))[0].products] == [
        3,
        7,
        1.5,
    ]


def test_a_lanes_end_that_is_stored_as_a_number_finds_its_site(tmp_path):
    book = book_of()
    add_sheet(book, "stocks", [["product", "site"], ["Resin", "0100"]])
    add_sheet(book, "lanes", [["lane", "product", "from", "to", "time"], ["Road", "Resin", "North", 100, 2]])
    assert read(saved(book, tmp_path))[0].lanes[0].to == "0100"


def test_a_grid_of_changeovers_may_forbid_one(tmp_path):
    facilities = "facility,plant,matrix\nKettle,North,use\nMixer,South,use"
    grid = "from,Cook,Mix\nCook,,2\nMix,Forbidden,"
    tables, _ = read(network_folder(tmp_path, facilities=facilities, changeovers=grid))
    assert [(row.to, row.time, row.forbidden) for row in tables.changeovers] == [
        ("Mix", 2, False),
        ("Cook", 0, True),
    ]

"""Every table of every example, saved again in each form that planners' tools produce."""

import csv
import io
import shutil
import subprocess
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from domain.model.errors import InputError
from gateway.examples import example_names, example_path
from tests.gateway.files.saving import DURATIONS, book_of, read, saved, tables_in, zipped

KEYWORDS = {"key", "role", "kind", "repeat", "start_days", "days", "delivery_days", "during", "stays"}
OWN = {"article", "delivery_note"}  # a user's columns are kept as they are typed
WEEK = {"Mon|Tue|Wed|Thu|Fri": "Mon-Fri", "Mon|Tue|Wed|Thu": "monday \N{EN DASH} thursday"}


@cache
def clean(name):
    return read(example_path(name))[0]


@dataclass
class Form:
    encoding: str = "utf-8"
    separator: str = ","
    newline: str = "\r\n"
    marks: str = "."  # the decimal mark, then any thousands separator
    dates: str = "%Y-%m-%d %H:%M"
    duration: object = None
    spelling: object = str
    title: bool = False
    first_line: str = ""
    quoting: int = csv.QUOTE_MINIMAL
    setting: tuple = ()  # which settles it, if it can be ambiguous

    def number(self, value):
        grouping = "," if self.marks[1:] else ""
        text = format(value, grouping).removesuffix(".0")
        return text.translate(str.maketrans({".": self.marks[0], ",": self.marks[1:]}))

    def cell(self, column, value):
        if column in OWN:
            return f"{value:g}" if isinstance(value, float) else value
        if isinstance(value, float):
            return self.duration(value) if self.duration and column in DURATIONS else self.number(value)
        if isinstance(value, datetime):
            return value.strftime(self.dates)
        if value and column == "first_cycles":
            return value.replace(".", self.marks[0])
        if value and column in KEYWORDS and self.spelling is not str:
            return self.spelling(WEEK.get(value, value))
        return value

    def rows(self, table, cell=None):
        header, *body = table
        rows = [[(cell or self.cell)(*pair) for pair in zip(header, row, strict=True)] for row in body]
        rows = [[name if name in OWN else self.spelling(name) for name in header], *rows]
        if self.title:
            rows = [["Export, of today"], ["By", "ERP"], [], *rows[:2], [], *rows[2:], []]
            rows = [[None, *row, None, None] for row in rows]
        return rows

    def files(self, tables):
        files = {}
        for name, table in tables.items():
            text = io.StringIO(newline="")
            style = {"delimiter": self.separator, "lineterminator": self.newline, "quoting": self.quoting}
            csv.writer(text, **style).writerows(self.rows(table))
            files[f"{self.spelling(name)}.csv"] = (self.first_line + text.getvalue()).encode(self.encoding)
        return files


def words(name):
    return f" {name.replace('_', ' ').title()} "


COMMA, POINT = ("decimal_mark", "comma"), ("decimal_mark", "point")
DAY, MONTH = ("date_order", "day-first"), ("date_order", "month-first")
FORMS = {
    "byte-order mark": Form(encoding="utf-8-sig", quoting=csv.QUOTE_ALL),
    "Unicode text": Form(encoding="utf-16", separator="\t", setting=POINT),
    "UTF-16 unmarked": Form(encoding="utf-16-be", newline="\r"),
    "sep line": Form(separator=";", first_line="sep=;\r\n", marks=",", setting=COMMA),
    "quoted decimal commas": Form(marks=",", setting=COMMA),
    "thousands points": Form(separator=";", marks=",.", setting=COMMA),
    "thousands commas": Form(marks=".,", setting=POINT),
    "thousands spaces": Form(encoding="utf-8", separator=";", marks=",\xa0", setting=COMMA),
    "thousands apostrophes": Form(marks=".'"),
    "words": Form(spelling=words),
    "capitals": Form(spelling=lambda name: name.upper().replace("_", "")),
    "titles and gaps": Form(title=True),
    "titles and semicolons": Form(title=True, separator=";", setting=POINT),
    "day first": Form(dates="%d/%m/%Y %H:%M", setting=DAY),
    "month first": Form(dates="%m/%d/%Y %I:%M %p", setting=MONTH),
    "dots": Form(dates="%d.%m.%Y %H:%M:%S"),
    "year first": Form(dates="%Y/%m/%d %H:%M"),
    "month names": Form(dates="%d-%b-%y %H:%M"),
    "long dates": Form(dates="%A, %B %d, %Y %I:%M%p"),
    "minutes": Form(duration=lambda hours: f"{hours * 60:g} min"),
    "days and hours": Form(duration=lambda hours: f"{hours // 24:g}d {hours % 24:g}h"),
    "clock": Form(duration=lambda hours: f"{hours // 1:g}:{round(hours % 1 * 60):02}"),
}


def written(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


@pytest.mark.parametrize("name", example_names())
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_csv_files_read_the_same_or_name_the_setting_that_makes_them(tmp_path, form, name):
    tables = tables_in(example_path(name))
    try:
        found = read(written(tmp_path, form.files(tables)))[0]
    except InputError as error:
        assert form.setting, error
        assert all(" may be " in p.cause and form.setting[0] in p.cause for p in error.problems), error
        tables["settings"].append(list(form.setting))
        found = read(written(tmp_path, form.files(tables)))[0]
    assert found == clean(name)


def as_duration_cell(column, value):
    return timedelta(hours=value) if column in DURATIONS and value is not None else value


def untidy_book(name):
    form = Form(title=True, spelling=words)
    tables = tables_in(example_path(name))
    return book_of(
        {words(table).strip(): form.rows(rows, as_duration_cell) for table, rows in tables.items()}
    )


@pytest.mark.parametrize("name", example_names())
def test_a_workbook_with_titles_duration_cells_and_1904_dates_reads_the_same(tmp_path, name):
    book = untidy_book(name)
    book.epoch = CALENDAR_MAC_1904
    assert read(saved(book, tmp_path))[0] == clean(name)


@pytest.mark.parametrize("name", example_names())
def test_a_workbook_of_nothing_but_text_reads_the_same(tmp_path, name):
    form, tables = Form(marks=",.", dates="%d/%m/%Y %H:%M"), tables_in(example_path(name))
    tables["settings"] += [list(COMMA), list(DAY)]
    assert read(saved(book_of({t: form.rows(rows) for t, rows in tables.items()}), tmp_path))[0] == clean(
        name
    )


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_workbooks_that_libreoffice_saved_as_ods_read_the_same(tmp_path):
    for name in example_names():
        untidy_book(name).save(tmp_path / f"{name}.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "ods", *tmp_path.glob("*.xlsx")]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    for name in example_names():
        assert read(tmp_path / f"{name}.ods")[0] == clean(name)


@pytest.mark.parametrize("folder", ["", "My network/", "export\\today\\"])
def test_a_zip_reads_the_same_wherever_its_tables_lie(tmp_path, folder):
    files = {folder + name: data for name, data in Form().files(tables_in(example_path("film"))).items()}
    litter = {f"__MACOSX/{folder}._bom.csv": "\0\5", f"{folder}.DS_Store": "\0", f"{folder}old/bom.csv": "x"}
    tables, warnings = read(zipped(tmp_path / "film.zip", files | litter))
    assert tables == clean("film")
    assert [
        warning for warning in warnings if "zip" in warning.partition(":")[0] and "row" not in warning
    ] == [f"film.zip/{folder.replace(chr(92), '/')}old: this folder is not read"]

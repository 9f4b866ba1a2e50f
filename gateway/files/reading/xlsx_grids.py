"""Reads the sheets of an xlsx workbook."""

import io
import posixpath
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from gateway.files.reading.archives import ZipReader
from gateway.files.reading.findings import UnreadableError
from gateway.files.reading.grids import BrokenCell, Cell, CellGrid, Record, Wanted, date_cell
from gateway.files.reading.xlsx_survey import Listing, SharedStrings, SheetSurvey, formats_by_style

WORKBOOK = "xl/workbook.xml"
_FILLED_ROW_ENDS = (b"</v></c></row>", b"</is></c></row>")
_LINKS, _STYLES, _STRINGS = "xl/_rels/workbook.xml.rels", "xl/styles.xml", "xl/sharedstrings.xml"


class _Parts(dict[str, bytes]):
    """Those that were asked for, by their name in lower case. A missing one is empty."""

    def __init__(self, archive: ZipReader) -> None:
        self._archive = archive
        self._names = {name.lower(): name for name in archive.entries}

    def __missing__(self, name: str) -> bytes:
        return self.setdefault(name, self._archive.read(self._names[name])) if name in self._names else b""

    def packed(self, *names: str) -> io.BytesIO:
        """So that calamine sees nothing that was not surveyed."""
        buffer = io.BytesIO()
        with ZipFile(buffer, "w") as archive:
            for name in filter(self.__getitem__, dict.fromkeys(names)):
                archive.writestr(self._names[name], self[name])
        buffer.seek(0)
        return buffer


def xlsx_grids(archive: ZipReader, wanted: Wanted) -> list[CellGrid]:
    """A sheet that is not wanted is left empty."""
    parts, findings = _Parts(archive), archive.findings
    book = Listing(parts[WORKBOOK], "sheets/sheet", "calcPr").found
    stale = any(row.get("fullCalcOnLoad") in ("1", "true") for row in book["calcPr"])
    formats = formats_by_style(parts[_STYLES]) if parts[_STYLES] else {}
    lengths = SharedStrings(parts[_STRINGS]).lengths
    grids = _empty_grids(archive.file, book["sheets/sheet"], parts[_LINKS])
    surveys = {}
    for position, (part, grid) in enumerate(grids.items()):
        if wanted(position, grid.name):
            survey = surveys[part] = SheetSurvey(grid, formats, lengths, findings, stale=stale)
            # Counting is far quicker than the walk, which would find the same.
            findings.require_room(sum(map(parts[part].count, _FILLED_ROW_ENDS)), "rows", grid.file)
            survey.walk(parts[part])
            findings.spend(survey.shared_length, "unpacked bytes", grid.file)
    with _unless_damaged("the workbook"):
        packed = parts.packed("_rels/.rels", WORKBOOK, _LINKS, _STYLES, _STRINGS, *surveys)
        workbook = CalamineWorkbook.from_filelike(packed)
    for part, survey in surveys.items():
        grid = grids[part]
        with _unless_damaged(f"sheet {grid.name}"):
            values = workbook.get_sheet_by_name(grid.name).to_python(skip_empty_area=False)
        grid.records = _records(values, survey)
        grid.merge(survey.merged, findings)
    return list(grids.values())


def _empty_grids(file: str, sheets: list[dict[str, str]], links: bytes) -> dict[str, CellGrid]:
    """By the part that holds the cells."""
    found = Listing(links, "Relationship").found["Relationship"]
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in found}
    grids = {}
    for position, sheet in enumerate(sheets):
        name, hidden = sheet.get("name", ""), sheet.get("state", "visible") != "visible"
        part = posixpath.normpath(targets.get(sheet.get("id"), f"/{position}")).lower()[1:]
        grids[part] = CellGrid(name, f"{file}, sheet {name}", hidden=hidden)
    if len({grid.name for grid in grids.values()}) < len(sheets):
        raise UnreadableError("the workbook is damaged (two sheets share their name or their cells)")
    return grids


@contextmanager
def _unless_damaged(what: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no `Exception`
        raise UnreadableError(f"{what} is damaged, or holds a value out of range ({error})") from None


def _records(values: Iterable[Iterable[object]], survey: SheetSurvey) -> list[Record]:
    rows = [[value if type(value) is float else _cell(value) for value in row] for row in values]
    rows += [[] for _ in range(survey.height - len(rows))]
    for (number, column), cell in survey.overrides.items():
        cells = rows[number - 1]
        cells += [""] * (column + 1 - len(cells))
        cells[column] = cell
    return [(number, cells) for number, cells in enumerate(rows, start=1) if cells.count("") < len(cells)]


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int):
        return float(value)
    if isinstance(value, date):
        return date_cell(value) if isinstance(value, datetime) else datetime.combine(value, time())
    return BrokenCell(str(value), "formatted as a date, but holds none")

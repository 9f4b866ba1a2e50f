"""Turns a sheet's text into typed rows, noting each cell that does not fit."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from domain.model.errors import did_you_mean
from domain.model.tables import USER_COLUMNS, Row
from domain.model.validation import Entry
from gateway.files.reading.findings import MAX_ERRORS
from gateway.files.sheets import ReadingProblems, Sheet, Unreadable
from gateway.files.user_columns import likely_mistakes, user_columns

R = TypeVar("R", bound=Row)

_CAUSES = {
    "missing": "a value is required",
    "float_parsing": "expected a number such as 1250.5, found '{input}'",
    "finite_number": "expected a finite number, found '{input}'",
    "bool_parsing": "expected yes or no, found '{input}'",
    "int_parsing_size": "the number is too large",
    "int_parsing": "expected a whole number, found '{input}'",
    "greater_than": "must be above {gt:g}, found '{input}'",
    "greater_than_equal": "must be at least {ge:g}, found '{input}'",
    "literal_error": "expected {expected}, found '{input}'",
    "string_too_short": "the list has an empty item",
    "value_error": "{error}; found '{input}'",
}


@cache
def fields_by_column(model: type[Row]) -> dict[str, str]:
    return {field.alias or name: name for name, field in model.model_fields.items() if name != USER_COLUMNS}


def required_columns(model: type[Row]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items() if field.is_required()]


def parse_rows(
    sheet: Sheet, model: type[R], findings: ReadingProblems, *, unread: Collection[str] = ()
) -> tuple[list[R], list[Entry]] | None:
    """The faultless rows, and what can be read of every row. None when the sheet is unusable.

    The `unread` columns are passed over without a warning.
    """
    columns, required = fields_by_column(model), required_columns(model)
    own = user_columns(sheet, columns) if USER_COLUMNS in model.model_fields else {}
    if not check_header(sheet, columns, required, findings, [*unread, *(sheet.columns[at] for at in own)]):
        return None
    findings.warnings += likely_mistakes(sheet, own, columns)
    rows, entries = [], []
    for (number, cells), (_, texts) in zip(named_cells(sheet, columns), sheet.rows, strict=True):
        if own:
            cells[USER_COLUMNS] = tuple((name, texts[at]) for at, name in own.items() if texts[at])
        if len(findings.errors) >= MAX_ERRORS:
            findings.errors.append(
                sheet.problem(f"not read from here on, after {MAX_ERRORS:,} errors", number)
            )
            return None
        row, values, faults = parse_row(model, cells)
        findings.errors += [sheet.problem(cause, number, column) for column, cause in faults]
        entries.append(Entry(number, values))
        if row is not None:
            rows.append(row)
    return rows, entries


def check_header(
    sheet: Sheet,
    known: Collection[str],
    required: Collection[str],
    findings: ReadingProblems,
    unread: Collection[str] = (),
) -> bool:
    others = [name for name in sheet.columns if name and name not in known]
    unknown = [name for name in others if name not in unread]
    missing = [name for name in required if name not in sheet.columns]
    faults = [(name, "stands twice") for name, n in Counter(sheet.columns).items() if n > 1 and name in known]
    if len(missing) == len(required):
        faults.append(("", f"expected the names of the columns here: {', '.join(required)}"))
    else:
        faults += [(name, f"this required column is missing{_misspelt(name, others)}") for name in missing]
    findings.errors += [sheet.problem(cause, sheet.header_row, name) for name, cause in faults]
    if not faults:
        for name in unknown:
            cause = f"not a known column, so not read{did_you_mean(name, [*known, *unread])}"
            findings.warnings.append(sheet.problem(cause, sheet.header_row, name))
    return not faults


def _misspelt(wanted: str, unknown: list[str]) -> str:
    near = [name for name in unknown if did_you_mean(name, [wanted])]
    return f"; found '{near[0]}'{did_you_mean(near[0], [wanted])}" if near else ""


def named_cells(sheet: Sheet, known: Collection[str]) -> Iterator[tuple[int, dict[str, object]]]:
    """Each row's number and its filled cells under known columns."""
    places = [(place, name) for place, name in enumerate(sheet.columns) if name in known]
    for number, cells in sheet.rows:
        yield number, {name: cell for place, name in places if (cell := cells[place])}


def parse_row(
    model: type[R], cells: Mapping[str, object]
) -> tuple[R | None, Mapping[str, Any], list[tuple[str, str]]]:
    """The row if it is faultless, its readable values by field, and (column, cause) of each fault."""
    faults = {}
    if Unreadable in map(type, cells.values()):
        faults = {column: cell.cause for column, cell in cells.items() if isinstance(cell, Unreadable)}
    try:
        row = model.model_validate(cells)
        if not faults:
            return row, vars(row), []
    except ValidationError as error:
        faults = {str(fault["loc"][0]): _cause(fault) for fault in reversed(error.errors())} | faults
    columns = fields_by_column(model)
    readable = {
        name: _cell_type(model, name).validate_python(cells[column])
        if column in cells
        else model.model_fields[name].default
        for column, name in columns.items()
        if column not in faults
    }
    return None, readable, [(column, faults[column]) for column in columns if column in faults]


@cache
def _cell_type(model: type[Row], name: str) -> TypeAdapter[Any]:
    field = model.model_fields[name]
    annotation: Any = Annotated[(field.annotation, *field.metadata)] if field.metadata else field.annotation
    return TypeAdapter(annotation)


def _cause(fault: ErrorDetails) -> str:
    if template := _CAUSES.get(fault["type"]):
        return template.format(input=fault["input"], **fault.get("ctx", {}))
    return f"{fault['msg']}; found '{fault['input']}'"

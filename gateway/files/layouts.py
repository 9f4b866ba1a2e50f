"""What kind of value each column holds, worked out from the model of its rows."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Annotated, Any, Literal, get_args, get_origin

from domain.model.cells import WEEKDAYS
from domain.model.tables import ROW_MODELS, USER_COLUMNS, Row, Settings

Kind = Literal[
    "name",
    "names",
    "keyword",
    "switch",
    "weekdays",
    "zone",
    "number",
    "whole",
    "share",  # a number that may be a percentage
    "duration",
    "durations",
    "period",  # a duration that may run to months
    "time",
    "date",
    "text",
]
Layout = Mapping[str, Kind]


def layout_of(model: type[Row]) -> dict[str, Kind]:
    return {
        field.alias or name: _kind(name, field.annotation)
        for name, field in model.model_fields.items()
        if name != USER_COLUMNS
    }


def _kind(column: str, annotation: Any) -> Kind:
    parts = set(_parts(annotation))
    if tuple in parts:
        return "weekdays" if WEEKDAYS[0] in parts else "durations" if float in parts else "names"
    if Literal in parts:
        return "keyword"
    if bool in parts:
        return "switch"
    if datetime in parts:
        return "time" if float in parts else "date"
    if str in parts:
        return "zone" if column == "timezone" else "name"
    return _number_kind(column) if float in parts else "whole" if int in parts else "text"


def _parts(annotation: Any) -> Iterator[object]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    yield origin or annotation
    for argument in arguments[:1] if origin is Annotated else arguments:
        yield from _parts(argument)


def _number_kind(column: str) -> Kind:
    last_word = column.rpartition("_")[2]
    if last_word in ("lead", "life", "period"):
        return "period"
    if last_word in ("time", "hour", "hours"):
        return "duration"
    return "share" if column in ("fraction", "discount") or column.startswith("weight_") else "number"


SETTINGS = layout_of(Settings)
NETWORK: dict[str, Layout] = {
    "settings": {"key": "text", "value": "text", "note": "text"},
    **{table: layout_of(model) for table, model in ROW_MODELS.items()},
}

"""What kind of value each column holds, worked out from the model of its rows."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from domain.model.cells import WEEKDAYS, TimeOfDay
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
    "days",  # a number of days, not of hours
    "time",
    "date",
    "time_of_day",
    "label",  # for people, so anything will do
    "text",
]
Layout = Mapping[str, Kind]
# Where neither the type nor the last word of the name tells.
_KINDS: Layout = {
    "timezone": "zone",
    "hold": "duration",
    "max_idle": "duration",
    "lead_time": "period",
    "forecast_window": "period",
    "safety_days": "days",
    **dict.fromkeys(("unit", "description", "customer", "reference"), "label"),
}


def layout_of(model: type[Row]) -> dict[str, Kind]:
    return {
        field.alias or name: _KINDS.get(name) or _kind(name, field)
        for name, field in model.model_fields.items()
        if name != USER_COLUMNS
    }


def _kind(column: str, field: FieldInfo) -> Kind:
    if get_args(TimeOfDay)[1] in field.metadata:
        return "time_of_day"
    parts = set(_parts(field.annotation))
    if tuple in parts:
        return "weekdays" if WEEKDAYS[0] in parts else "durations" if float in parts else "names"
    if Literal in parts:
        return "keyword"
    if bool in parts:
        return "switch"
    if datetime in parts:
        return "time" if float in parts else "date"
    if str in parts:
        return "name"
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

"""Tables of plain records, and workspaces that hold them.

A workspace reaches compiled code as one pointer. Passing its arrays themselves would copy and
reference-count every one of them at every call. Compiled code checks no index; the interpreted
tests do.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, Generic, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
_SCALARS: dict[type, type] = {float: np.float64, int: np.int32, bool: np.bool_}


class Record:
    """Declares a row's fields by annotation. At run time a row is a view into a numpy array."""


class Rows(Generic[T]):
    """Declares a table of records or numbers. At run time it is a numpy array."""

    def __getitem__(self, index: int) -> T:
        raise NotImplementedError

    def __setitem__(self, index: int, value: T) -> None:
        raise NotImplementedError


def _dtype_of(kind: type) -> np.dtype[Any]:
    if kind in _SCALARS:
        return np.dtype(_SCALARS[kind])
    fields = [(name, dtype_of(hint)) for name, hint in get_type_hints(kind).items()]
    if shadowed := [name for name, _ in fields if hasattr(np.record, name)]:
        raise TypeError(f"numpy's own attributes would hide the fields {shadowed} of {kind.__name__}")
    return np.dtype(sorted(fields, key=lambda field: -field[1].itemsize), align=True)


dtype_of: Callable[[type], np.dtype[Any]] = cache(_dtype_of)


def _as_rows(array: NDArray[Any]) -> Rows[Any]:
    return cast(Rows[Any], array.view(np.recarray) if array.dtype.names else array)


def blank_rows(kind: type[T], count: int) -> Rows[T]:
    """Zeroed rows. The system gives them memory only as they are written."""
    return _as_rows(np.zeros(count, dtype_of(kind)))


def rows_from(kind: type[T], values: Iterable[Any]) -> Rows[T]:
    """A table of numbers, or of records given as mappings whose missing fields are zero."""
    dtype = dtype_of(kind)
    if dtype.names is None:
        return _as_rows(np.array(list(values), dtype))
    tuples = [tuple(row.get(name, 0) for name in dtype.names) for row in values]
    return _as_rows(np.array(tuples, dtype))


def column(rows: Rows[Any], name: str | None = None) -> NDArray[Any]:
    """A table, or one of its fields, as numpy sees it."""
    array = np.asarray(rows)
    return array if name is None else array[name]


def fields_of(workspace: type) -> dict[str, tuple[type, bool]]:
    """Each field's kind of row, and whether it is a table of them rather than a single one."""
    hints = get_type_hints(workspace)
    return {
        name: (get_args(hint)[0], True) if get_origin(hint) is Rows else (hint, False)
        for name, hint in hints.items()
    }


def empty_tables(workspace: type, sizes: Mapping[str, int]) -> dict[str, Rows[Any]]:
    """Zeroed tables for every field of a workspace; one row where `sizes` does not name it."""
    return {name: blank_rows(kind, sizes.get(name, 1)) for name, (kind, _) in fields_of(workspace).items()}


class Workspace:
    """Declares tables and single records by annotation. Every one is given as a table."""

    def __init__(self, tables: Mapping[str, Rows[Any]]) -> None:
        fields = fields_of(type(self))
        self.tables = {name: _as_rows(column(tables[name])) for name in fields}
        for name, (kind, is_table) in fields.items():
            if column(tables[name]).dtype.itemsize != dtype_of(kind).itemsize:
                raise TypeError(f"{name} must hold rows of {kind.__name__}")
            setattr(self, name, self.tables[name] if is_table else self.tables[name][0])
        self._addresses = np.array([column(table).ctypes.data for table in self.tables.values()], np.uintp)
        self.address = self._addresses.ctypes.data

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ({name: column(table) for name, table in self.tables.items()},)

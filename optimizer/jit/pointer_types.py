"""Teaches numba the workspaces and tables of `records`, as bare pointers."""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import (
    NativeValue,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from optimizer.jit.records import Workspace, dtype_of, fields_of


class RowsType(types.Type):
    """numba's type for a table: a pointer to its first row."""

    def __init__(self, kind: type) -> None:
        self.row = from_dtype(dtype_of(kind))
        super().__init__(f"Rows[{kind.__module__}.{kind.__name__}]")


class WorkspaceType(types.Type):
    """numba's type for a workspace: a pointer to the addresses of its tables."""

    def __init__(self, workspace: type) -> None:
        self.fields = {
            name: RowsType(kind) if is_table else RowsType(kind).row
            for name, (kind, is_table) in fields_of(workspace).items()
        }
        super().__init__(workspace.__name__)


register_model(RowsType)(models.OpaqueModel)
register_model(WorkspaceType)(models.OpaqueModel)
workspace_type: Callable[[type], WorkspaceType] = cache(WorkspaceType)


@typeof_impl.register(Workspace)
def _type_of_workspace(workspace: Workspace, _: Any) -> WorkspaceType:
    return workspace_type(type(workspace))


@unbox(WorkspaceType)
def _unbox_workspace(_: WorkspaceType, workspace: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(workspace, "address")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _WorkspaceFields(AttributeTemplate):
    """Types `workspace.field`."""

    key = WorkspaceType

    def generic_resolve(self, workspace: WorkspaceType, name: str) -> Any:
        return workspace.fields.get(name)


@lower_getattr_generic(WorkspaceType)
def _load_field(context: Any, builder: Any, workspace: WorkspaceType, pointer: Any, name: str) -> Any:
    addresses = builder.bitcast(pointer, context.get_value_type(workspace.fields[name]).as_pointer())
    position = cgutils.intp_t(list(workspace.fields).index(name))
    address = builder.load(builder.gep(addresses, [position], inbounds=True))
    # A workspace never replaces a table, so the compiler may keep its address in a register.
    address.set_metadata("invariant.load", builder.module.add_metadata([]))
    return address


@infer_global(operator.getitem)
class _GetRow(AbstractTemplate):
    """Types `table[index]`."""

    def generic(self, arguments: Any, _: Any) -> Any:
        rows, index = arguments
        if isinstance(rows, RowsType) and isinstance(index, types.Integer):
            return rows.row(rows, types.intp)
        return None


@infer_global(operator.setitem)
class _SetRow(AbstractTemplate):
    """Types `table[index] = row`."""

    def generic(self, arguments: Any, _: Any) -> Any:
        rows, index, _value = arguments
        if isinstance(rows, RowsType) and isinstance(index, types.Integer):
            return types.none(rows, types.intp, rows.row)
        return None


def _row_address(context: Any, builder: Any, rows: RowsType, pointer: Any, index: Any) -> Any:
    first = builder.bitcast(pointer, context.get_data_type(rows.row).as_pointer())
    return builder.gep(first, [index], inbounds=True)


@lower_builtin(operator.getitem, RowsType, types.intp)
def _get_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = signature.args[0]
    return context.unpack_value(builder, rows.row, _row_address(context, builder, rows, *arguments))


@lower_builtin(operator.setitem, RowsType, types.intp, types.Any)
def _set_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows, (pointer, index, value) = signature.args[0], arguments
    address = _row_address(context, builder, rows, pointer, index)
    if isinstance(rows.row, types.Record):
        cgutils.raw_memmove(builder, address, value, ir.IntType(64)(1), rows.row.size)
    else:
        context.pack_value(builder, rows.row, value, address)
    return context.get_dummy_value()

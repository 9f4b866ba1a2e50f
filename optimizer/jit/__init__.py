"""What the searches need of numba: typed tables passed by reference, and whole-program compiling.

It imports nothing else of the project.
"""

from optimizer.jit.compiling import compiled, entry_point
from optimizer.jit.records import Record, Rows, Workspace, blank_rows, column, empty_tables, rows_from

__all__ = [
    "Record",
    "Rows",
    "Workspace",
    "blank_rows",
    "column",
    "compiled",
    "empty_tables",
    "entry_point",
    "rows_from",
]

"""Plain columns on the terminal: one line a row, however narrow it is, so that grep works."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from gateway.cli import console


def _text(cell: object) -> str:
    return "" if cell is None else f"{cell:,.2f}" if isinstance(cell, float) else console.printable(cell)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], indent: int = 0) -> None:
    lines = [list(header), *([_text(cell) for cell in row] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True))
        print(" " * indent + "  ".join(padded).rstrip())

"""Writes a published instance as a network: python -m benchmarks.public.convert FAMILY OUT FILE..."""

import argparse
import csv
import inspect
from pathlib import Path

from benchmarks.public.readers import READERS
from benchmarks.public.scheduling import Rows


def write_tables(folder: Path, tables: Rows) -> None:
    """As they are, so that a table may hold a column that this version of Chainplan does not know."""
    folder.mkdir(parents=True, exist_ok=True)
    settings = [{"key": key, "value": value} for key, value in tables["settings"].items()]
    for name, rows in (tables | {"settings": settings}).items():
        if not rows:
            continue
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(column for row in rows for column in row)))
            writer.writeheader()
            writer.writerows(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=READERS)
    parser.add_argument("out", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    arguments = parser.parse_args()
    read = READERS[arguments.family]
    if len(arguments.files) != len(wanted := inspect.signature(read).parameters):
        parser.error(f"{arguments.family} takes these files: {', '.join(wanted)}")
    try:
        tables = read(*arguments.files)
    except (OSError, ValueError, LookupError, StopIteration) as error:
        parser.error(f"cannot read {arguments.files[0]} as {arguments.family}: {error!r}")
    write_tables(arguments.out, tables)


if __name__ == "__main__":
    main()

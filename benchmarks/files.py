"""Times loading and validating a network, and ten copies of it: `python benchmarks/files.py [CASES]`.

It takes network-full from the folder of cases, or else a synthetic network of that size.
"""

import gc
import statistics
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from domain.model.network import Network
from domain.model.tables import Row, Tables
from gateway.files import read_network, write_network
from gateway.files.layouts import NETWORK
from gateway.files.rows import fields_by_column
from gateway.synthetic import Size, generate

RUNS = 5
COPIES = 10


def renamed(table: str, row: Row, mark: str) -> Row:
    names: dict[str, object] = {}
    for column, field in fields_by_column(type(row)).items():
        value = getattr(row, field)
        if NETWORK[table][column] == "names":
            names[field] = tuple(name + mark for name in value)
        elif NETWORK[table][column] == "name" and value not in ("", "*"):
            names[field] = value + mark
    return row.model_copy(update=names)


def multiplied(network: Network) -> Network:
    copies = {
        table: tuple(renamed(table, row, f"~{copy}") for copy in range(COPIES) for row in rows)
        for table, rows in network.tables
        if table != "settings"
    }
    return Network(Tables.model_validate({"settings": network.settings, **copies}))


def seconds_to_load(path: Path) -> tuple[float, float]:
    """On the clock, and of the processor."""
    gc.collect()
    wall, processor = time.perf_counter(), time.process_time()
    network = read_network(path, lambda _: None)
    seconds = time.perf_counter() - wall, time.process_time() - processor
    del network  # freeing it is no part of loading
    return seconds


def compare(name: str, small: Path, large: Path) -> None:
    runs = [(*seconds_to_load(small), *seconds_to_load(large)) for _ in range(RUNS)]
    wall, processor, large_wall, large_processor = map(statistics.median, zip(*runs, strict=True))
    for clock, once, tenfold in (("wall", wall, large_wall), ("CPU", processor, large_processor)):
        print(f"{name:<10}{clock:<6}{once:8.2f} s{tenfold:8.2f} s{tenfold / once:8.1f} x")


def main(cases: Path | None) -> None:
    network = read_network(cases / "network-full") if cases else generate(Size.scaled(1)).network
    print(f"median of {RUNS:<6}{'once':>10}{f'{COPIES} copies':>10}{'ratio':>10}")
    with TemporaryDirectory() as scratch:
        for name, ending in (("CSV", ""), ("workbook", ".xlsx")):
            small, large = Path(scratch, f"small{ending}"), Path(scratch, f"large{ending}")
            write_network(small, network)
            write_network(large, multiplied(network))
            compare(name, small, large)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else None)

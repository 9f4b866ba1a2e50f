"""Times generating, reading and writing a synthetic network: `python benchmarks/files.py [SCALE]`."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.files import read_network, write_network, write_plan
from gateway.synthetic import Size, generate


@contextmanager
def timed(step: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    print(f"{step:<24}{time.perf_counter() - began:6.2f} s")


def main(scale: float) -> None:
    with timed("generate"):
        made = generate(Size.scaled(scale))
    with TemporaryDirectory() as scratch:
        write_network(Path(scratch, "network"), made.network)
        with timed("read and validate"):
            network = read_network(Path(scratch, "network"))
        with timed("check and write a plan"):
            write_plan(Path(scratch, "plan"), network, made.witness)
    print(f"{len(made.witness.campaigns):,} campaigns")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 1.0)

"""Times order promising in a running cluster, over HTTP.

python benchmarks/promising.py NETWORK PLAN [--orders 100]
"""

import argparse
import math
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from random import Random
from typing import Any

from domain.model.network import Network
from gateway.api.server import serve
from gateway.client import Client
from gateway.files import read_network, read_plan


def measure(client: Client, network: Network, orders: int) -> dict[str, list[float]]:
    """Orders like the network's own, of up to three times their size. Every fifth is confirmed."""
    random, times = Random(1), defaultdict[str, list[float]](list)

    def timed(what: str, request: Callable[[], Any]) -> Any:
        began = time.perf_counter()
        answer = request()
        times[what].append(1000 * (time.perf_counter() - began))
        return answer

    for number in range(orders):
        like = random.choice(network.tables.demands)
        order = like.product, like.quantity * random.uniform(0.5, 3), random.uniform(0, network.horizon * 0.8)
        timed("available", partial(client.available, order[0], order[2], order[1]))
        quote = timed("capable", partial(client.inquire, *order))
        kind = "no date" if quote["hour"] is None else "with a chain" if quote["chain"] else "from stock"
        times[f"capable, {kind}"].append(times["capable"][-1])
        if quote["hour"] is not None and number % 5 == 0:
            timed("confirm", partial(client.promise, f"benchmark {number}", *order, latest=quote["hour"]))
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("plan", type=Path)
    parser.add_argument("--orders", type=int, default=100)
    arguments = parser.parse_args()
    network = read_network(arguments.network)
    first = network, read_plan(arguments.plan, network)
    with (
        tempfile.TemporaryDirectory() as data,
        serve(Path(data), first, port=0),
        Client.from_folder(data) as client,
    ):
        conflicts = len(client.plan()["conflicts"])
        times = measure(client, network, arguments.orders)
        print(f"conflicts: {conflicts} before, {len(client.plan()['conflicts'])} after")
    print(f"the first inquiry after the start: {times['capable'][0]:.0f} ms")
    print(f"{'ms':24}{'count':>7}{'median':>8}{'95%':>8}{'most':>8}")
    for what, taken in sorted(times.items()):
        high = sorted(taken)[math.ceil(0.95 * len(taken)) - 1]
        print(f"{what:24}{len(taken):7}{statistics.median(taken):8.0f}{high:8.0f}{max(taken):8.0f}")


if __name__ == "__main__":
    main()

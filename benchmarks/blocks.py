"""Times block planning on the hair-dye example and its variants, and on any other networks.

python benchmarks/blocks.py [--seconds 60] [--only NAME ...] [NETWORK ...]
"""

import argparse
import time
from collections.abc import Iterable
from pathlib import Path

from domain.model.errors import InputError
from domain.model.network import Network
from domain.model.tables import Downtime, Row
from domain.rules import check
from gateway.examples import example_path
from gateway.files import read_network
from optimizer.mip.blocks import solve
from optimizer.options import SearchOptions


def changed(rows: Iterable[Row], **cells: object) -> tuple[Row, ...]:
    return tuple(row.model_copy(update=cells) for row in rows)


def with_settings(network: Network, **cells: object) -> Network:
    return network.replace(settings=changed([network.settings], **cells)[0])


def with_second_line(network: Network) -> Network:
    """A slower line for the browns, whose blocks are derived."""
    tables = network.tables
    browns = [row for row in tables.routings if row.routing.endswith("brown")]
    slower = changed(browns, facilities=("Small line",), cycle_time=4.0)
    return network.replace(
        facilities=tables.facilities + changed(tables.facilities[1:], facility="Small line"),
        routings=tables.routings
        + tuple(row.model_copy(update={"routing": f"{row.routing}, small"}) for row in slower),
    )


def variants(basic: Network) -> dict[str, Network]:
    tables, rigid = basic.tables, with_settings(basic, block_lead=0.0)
    blondes_last = changed(tables.blocks[:7], block="Blondes last")
    other_block = changed(tables.blocks[7:], block="Blondes last") + tuple(
        row.model_copy(update={"position": row.position + 1000}) for row in blondes_last
    )
    shades, materials = tables.products[:26], tables.products[26:]
    sundays = Downtime(facility="Blender", start=144.0, end=168.0, repeat="weekly")
    return {
        "basic": basic,
        "rigid": rigid,
        "derived": basic.replace(blocks=()),
        "no-skipping": basic.replace(blocks=changed(tables.blocks, min_batches=1)),
        "large-batches": rigid.replace(routings=changed(tables.routings, batch_size=4000.0, cycle_time=8.0)),
        "parallel": with_second_line(rigid),
        "choice": rigid.replace(blocks=tables.blocks + other_block),
        "backorders": rigid.replace(demands=changed(tables.demands, deadline=None, late_cost=0.0005)),
        "shelf-life": rigid.replace(products=changed(shades, shelf_life=1344.0, scrap_cost=1.0) + materials),
        "makespan": with_settings(
            basic, weight_makespan=1.0, weight_holding=0.0, weight_setup=0.0, weight_changeover=0.0
        ),
        "sundays": rigid.replace(downtimes=(sundays,)),
        "no-reviews": with_settings(rigid, review_period=0.0),
    }


def outcome(network: Network, seconds: float) -> str:
    began = time.process_time()
    try:
        result = solve(network, SearchOptions(seconds=seconds), lambda _: None, lambda: False)
    except InputError as error:
        return f"no plan: {error.problems[0].cause.partition(': ')[0]}"
    cpu, verdict = time.process_time() - began, check(network, result.plan)
    gap = f"{1 - result.proof.least_cost / verdict.cost:7.2%}" if result.proof and verdict.cost else "   none"
    state = "" if verdict.valid else "  INVALID"
    return f"{verdict.cost:14,.1f}{gap:>9}{result.search_seconds:9.2f}{cpu:9.2f}{state}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", type=Path)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--only", nargs="+", default=[])
    arguments = parser.parse_args()
    networks = variants(read_network(example_path("hair-dye")))
    networks |= {path.name: read_network(path, lambda _: None) for path in arguments.networks}
    print(f"{'':16}{'cost':>14}{'gap':>9}{'seconds':>9}{'CPU':>9}")
    for name, network in networks.items():
        if name in arguments.only or not arguments.only:
            print(f"{name:16}{outcome(network, arguments.seconds)}", flush=True)


if __name__ == "__main__":
    main()

"""Multi-level BOM explosion and where-used. Each alternative process is listed."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from domain.model.network import Groups, Network


@dataclass(frozen=True)
class ExplosionLine:
    """`process` turns `product` into `parent`. A `recycle` may close a loop, and is followed no further."""

    level: int
    process: str
    product: str
    parent: str
    quantity: float
    bought: bool
    recycle: bool = False


class _Usage(NamedTuple):
    """How much of an input a process takes for each unit of an output."""

    process: str
    part: str
    parent: str
    ratio: float
    recycle: bool

    def line(self, network: Network, level: int, quantity: float) -> ExplosionLine:
        bought = network.is_bought(self.part)
        return ExplosionLine(level, self.process, self.part, self.parent, quantity, bought, self.recycle)


def _usages(network: Network) -> list[_Usage]:
    """Nothing is run for the sake of a recycled output, so it has no inputs of its own."""
    as_run = {routing.process for routing in network.tables.routings if routing.as_run_of}
    found = []
    for process in (name for name in network.outputs if name not in as_run):
        inputs, outputs = defaultdict[tuple[str, bool], float](float), defaultdict[str, float](float)
        for line in network.inputs[process]:
            inputs[line.product, line.recycle] += line.fraction
        for line in network.outputs[process]:
            outputs[line.product] += 0.0 if line.recycle else line.fraction
        found += [
            _Usage(process, part, parent, used / made, recycle)
            for (part, recycle), used in inputs.items()
            for parent, made in outputs.items()
            if made
        ]
    return found


def _upstream_first(network: Network) -> list[str]:
    return sorted(network.products, key=lambda product: network.product_rank.get(product, -1))


def explode(network: Network, product: str, quantity: float) -> list[ExplosionLine]:
    """What a quantity needs. A product is exploded once, at its deepest level, for all that it is needed.

    Quantities pass down through each product's first process only, since the others are alternatives.
    """
    usages = Groups((usage.parent, usage) for usage in _usages(network))
    needs, levels, lines = {product: quantity}, {product: 0}, []
    for parent in reversed(_upstream_first(network)):
        for usage in usages[parent] if parent in needs else ():
            part, needed = usage.part, needs[parent] * usage.ratio
            lines.append(usage.line(network, levels[parent] + 1, needed))
            if not usage.recycle:
                is_first = usage.process == network.primary_makers[parent][0]
                needs[part] = needs.get(part, 0.0) + needed * is_first
                levels[part] = max(levels.get(part, 0), levels[parent] + 1)
    return sorted(lines, key=lambda line: line.level)


def where_used(network: Network, product: str) -> list[ExplosionLine]:
    """Everything that is made from a product. `quantity` is of `product` for one unit of `parent`."""
    usages = Groups((usage.part, usage) for usage in _usages(network))
    levels, lines = {product: 0}, []
    for part in _upstream_first(network):
        for usage in usages[part] if part in levels else ():
            lines.append(usage.line(network, levels[part] + 1, usage.ratio))
            if not usage.recycle:
                levels[usage.parent] = max(levels.get(usage.parent, 0), levels[part] + 1)
    return sorted(lines, key=lambda line: line.level)

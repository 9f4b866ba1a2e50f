"""Multi-level BOM explosion and where-used. Each alternative process is listed."""

from collections import defaultdict
from dataclasses import dataclass

from domain.model.network import Groups, Network


@dataclass(frozen=True)
class ExplosionLine:
    """`process` turns `product` into `parent`."""

    level: int
    process: str
    product: str
    parent: str
    quantity: float
    bought: bool


def _recipes(network: Network) -> list[tuple[str, str, str, float]]:
    """(process, input, output, input for each unit of output)"""
    as_run = {routing.process for routing in network.tables.routings if routing.as_run_of}
    found = []
    for process in (name for name in network.outputs if name not in as_run):
        inputs, outputs = defaultdict[str, float](float), defaultdict[str, float](float)
        for line in network.inputs[process] + network.outputs[process]:
            (inputs if line.role == "input" else outputs)[line.product] += line.fraction
        found += [
            (process, a, b, used / made) for a, used in inputs.items() for b, made in outputs.items() if made
        ]
    return found


def explode(network: Network, product: str, quantity: float) -> list[ExplosionLine]:
    """What a quantity needs. A product is exploded once, at its deepest level, for all that it is needed.

    Quantities pass down through each product's first process only, since the others are alternatives.
    """
    recipes = Groups((recipe[2], recipe) for recipe in _recipes(network))
    needs, levels, lines = {product: quantity}, {product: 0}, []
    for parent in sorted(network.product_rank, key=network.product_rank.__getitem__, reverse=True):
        for process, part, _, ratio in recipes[parent] if parent in needs else ():
            needed = needs[parent] * ratio
            lines.append(
                ExplosionLine(levels[parent] + 1, process, part, parent, needed, network.is_bought(part))
            )
            needs[part] = needs.get(part, 0.0) + needed * (process == network.makers[parent][0])
            levels[part] = max(levels.get(part, 0), levels[parent] + 1)
    return sorted(lines, key=lambda line: line.level)


def where_used(network: Network, product: str) -> list[ExplosionLine]:
    """Everything that is made from a product. `quantity` is of `product` for one unit of `parent`."""
    recipes = Groups((recipe[1], recipe) for recipe in _recipes(network))
    levels, lines = {product: 0}, []
    for part in sorted(network.product_rank, key=network.product_rank.__getitem__):
        for process, _, parent, ratio in recipes[part] if part in levels else ():
            lines.append(
                ExplosionLine(levels[part] + 1, process, part, parent, ratio, network.is_bought(part))
            )
            levels[parent] = max(levels.get(parent, 0), levels[part] + 1)
    return sorted(lines, key=lambda line: line.level)

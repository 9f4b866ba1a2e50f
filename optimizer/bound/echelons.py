"""What the demand for end products asks of everything that they are made from."""

from optimizer.bound.cuts import Gate, StockPool, during
from optimizer.bound.presolve import EchelonDemand
from optimizer.bound.service import ProductService
from optimizer.mip.program import Program, TermList
from optimizer.mip.relaxation import Cut


def require_in_time(
    program: Program, gate: Gate, need: EchelonDemand, services: dict[str, ProductService]
) -> None:
    """By the first interval that needs the product, at ever longer distances, and by the last."""
    intervals = range(len(services[next(iter(need.relief))].outstanding))
    cuts = [cut for k in intervals[0 if gate[0].held else -1 :] if (cut := _made_by(gate, k, need, services))]
    for rank, cut in enumerate(cuts, start=1):
        if rank.bit_count() == 1 or rank == len(cuts):
            program.require(cut.terms, at_most=cut.at_most)


def _made_by(gate: Gate, last: int, need: EchelonDemand, services: dict[str, ProductService]) -> Cut | None:
    """The gate has opened by an interval, or the demand that needs the product is outstanding."""
    quantity = need.quantity - sum(services[x].not_due[last] * units for x, units in need.relief.items())
    if quantity <= 1e-6 * need.quantity:
        return None
    outstanding = [(services[product].outstanding[last], -units) for product, units in need.relief.items()]
    return Cut(during(gate, 0, last, -quantity) + outstanding, -need.quantity)


def add_echelon(
    program: Program, made: list[TermList], need: EchelonDemand, services: dict[str, ProductService]
) -> StockPool:
    """All of a product that has not been delivered, also as a part of others. `made` is by interval."""
    demands = [(demand, units) for x, units in need.relief.items() for demand in services[x].deliveries]
    given = max(0.0, sum(demand.quantity * units for demand, units in demands) - need.quantity)
    most = given + sum(program.upper[column] * quantity for terms in made for column, quantity in terms)
    closing = [program.variable(upper=most) for _ in made]
    for k, terms in enumerate(made):
        terms = [
            *terms,
            (closing[k], -1.0),
            *((services[x].outstanding[k], u) for x, u in need.relief.items()),
        ]
        if k:
            terms += [(closing[k - 1], 1.0)]
            terms += [(services[x].outstanding[k - 1], -units) for x, units in need.relief.items()]
        program.equate(terms, 0.0 if k else need.quantity)
    return StockPool(closing, [given] + [0.0] * (len(made) - 1), {}, demands)

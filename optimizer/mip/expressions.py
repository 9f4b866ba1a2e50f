"""Expression expressions, so that a model's rows read like the rules that they state."""

import math
from collections.abc import Callable, Iterable

from optimizer.mip.program import Program, Values, Variable


class Expression:
    """A constant plus a sum of variables times factors. Immutable."""

    __slots__ = ("constant", "factors")

    def __init__(self, constant: float = 0.0, factors: dict[Variable, float] | None = None) -> None:
        self.constant, self.factors = constant, factors or {}

    def __bool__(self) -> bool:
        return bool(self.constant or self.factors)

    def __add__(self, other: "Expression | float") -> "Expression":
        return total((self, other))

    def __sub__(self, other: "Expression | float") -> "Expression":
        return total((self, other * -1.0))

    def __mul__(self, factor: float) -> "Expression":
        if not factor:
            return ZERO
        return Expression(self.constant * factor, {v: f * factor for v, f in self.factors.items()})

    @property
    def variable(self) -> Variable:
        """Of an expression that is nothing else."""
        (variable,) = self.factors
        return variable

    def value(self, values: Values) -> float:
        return self.constant + sum(float(values[v]) * factor for v, factor in self.factors.items())


ZERO, ONE = Expression(), Expression(1.0)


def total(parts: Iterable[Expression | float]) -> Expression:
    constant = 0.0
    factors: dict[Variable, float] = {}
    for part in parts:
        if not isinstance(part, Expression):
            constant += part
            continue
        constant += part.constant
        for variable, factor in part.factors.items():
            factors[variable] = factors.get(variable, 0.0) + factor
    return Expression(constant, {variable: factor for variable, factor in factors.items() if factor})


class ModelBuilder:
    """Writes expressions into a program. `pulse` is called now and then, and may raise to end the work."""

    def __init__(self, checkpoint: Callable[[Program], None]) -> None:
        self.program = Program()
        self._checkpoint = checkpoint
        self._count = 0

    def number(self, lower: float = 0.0, upper: float = math.inf) -> Expression:
        return Expression(0.0, {self.program.variable(0.0, lower, upper): 1.0})

    def whole(self, upper: int) -> Expression:
        return Expression(0.0, {self.program.variable(upper=upper, integer=True): 1.0})

    def at_most(self, smaller: Expression, larger: Expression | float) -> None:
        self._require(smaller - larger, -math.inf, 0.0)

    def at_least(self, larger: Expression, smaller: Expression | float) -> None:
        self._require(larger - smaller, 0.0, math.inf)

    def equal(self, one: Expression, other: Expression | float) -> None:
        self._require(one - other, 0.0, 0.0)

    def named(self, expression: Expression) -> Expression:
        """A variable for an expression. It keeps later rows short, and the expression at 0 or more."""
        if not expression.factors and expression.constant >= 0:
            return expression
        variable = self.number()
        self.equal(variable, expression)
        return variable

    def highest(self, expression: Expression) -> float:
        """Of an expression whose variables lie between 0 and an upper limit."""
        rising = (self.program.upper[v] * factor for v, factor in expression.factors.items() if factor > 0)
        return expression.constant + sum(rising)

    def excess(self, expression: Expression, lowest: float, highest: float) -> Expression:
        """Exactly max(0, expression), for an expression within these limits."""
        excess, is_positive = self.number(), self.whole(1)
        self.at_least(excess, expression)
        self.at_most(excess, is_positive * max(0.0, highest))
        self.at_most(excess, expression - (ONE - is_positive) * min(0.0, lowest))
        return excess

    def charge(self, expression: Expression, price: float) -> None:
        self.program.constant += expression.constant * price
        for variable, factor in expression.factors.items():
            self.program.costs[variable] += factor * price

    def charge_excess(self, expression: Expression, price: float) -> None:
        """Charges what the expression lies above 0."""
        if price and expression.factors:
            excess = self.number()
            self.at_least(excess, expression)
            self.charge(excess, price)
        else:
            self.program.constant += max(0.0, expression.constant) * price

    def _require(self, expression: Expression, low: float, high: float) -> None:
        self.program.require(
            expression.factors.items(), low - expression.constant, high - expression.constant
        )
        self._count += 1
        if not self._count % 500:
            self._checkpoint(self.program)

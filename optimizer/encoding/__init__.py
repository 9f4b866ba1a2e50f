"""Between the named network and plan of `domain`, and the builder's numbered tables."""

from optimizer.encoding.encode import Encoded, encode
from optimizer.encoding.plans import Solution, read_solution, to_plan

__all__ = ["Encoded", "Solution", "encode", "read_solution", "to_plan"]

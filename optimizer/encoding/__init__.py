"""Between the named network and plan of `domain`, and the builder's numbered tables.

It may import `domain`, the builder, `jit` and the scope.
"""

from optimizer.encoding.encode import Encoded, encode
from optimizer.encoding.plans import Rank, Solution, rank_of, read_solution, to_plan

__all__ = ["Encoded", "Rank", "Solution", "encode", "rank_of", "read_solution", "to_plan"]

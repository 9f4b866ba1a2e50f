"""Between the named network and plan of `domain`, and the builder's numbered tables."""

from optimizer.encoding.encode import Encoded, encode
from optimizer.encoding.plans import Rank, Solution, rank_of, read_solution, to_plan

__all__ = ["Encoded", "Rank", "Solution", "encode", "rank_of", "read_solution", "to_plan"]

"""`--method exact`: the whole network as one integer program, for proven optima of small networks."""

from optimizer.mip.exact.solving import solve

__all__ = ["solve"]

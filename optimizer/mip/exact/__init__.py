"""`--method exact`: the whole network as one integer program, for proven optima of small networks.

`solving` runs the model of `time_indexed`, beside the default search (`heuristic`). It may import those two
and the core.
"""

from optimizer.mip.exact.solving import solve

__all__ = ["solve"]

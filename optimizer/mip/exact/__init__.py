"""`--method exact`: the whole network as one integer program, for proven optima of small networks.

`model` builds it from flows (facilities, runs) and stock (materials, stock); `tightening` adds cuts;
`coverage` says what a proof holds for; `solving` runs it. It may import the core and the search.
"""

from optimizer.mip.exact.solving import solve

__all__ = ["solve"]

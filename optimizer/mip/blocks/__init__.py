"""`--method blocks`: each line repeats a fixed sequence, and an integer program picks the lots and times.

It follows Günther, Grunow and Neuhaus, "Realizing block planning concepts in make-and-pack production using
MILP modelling and SAP APO". `lines` finds the blocks, `model` builds the program, `search` solves it, and
`plans` reads the result. It may import `domain` and the core of `optimizer.mip`.
"""

from optimizer.mip.blocks.solving import solve

__all__ = ["solve"]

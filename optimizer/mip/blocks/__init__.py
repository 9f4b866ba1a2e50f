"""`--method blocks`: each line repeats a fixed sequence, and an integer program picks the lots and times."""

from optimizer.mip.blocks.solving import solve

__all__ = ["solve"]

"""Simulated annealing on single campaigns: a move edits a few, and their supply is repaired upstream.

Python uses it through `local_search.LocalSearch`. It may import the builder, the encoding and `jit`.
"""

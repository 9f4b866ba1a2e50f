"""What is available to promise, and whether the plan keeps its promises.

It may import `model`, `rules`, `scheduling`, `figures` and `explain`.
"""

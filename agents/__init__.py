"""The cluster: its `actors`, the `workflows` that run on a copy of the plan, and their start and stop.

It may import `events`, `optimizer` and `domain`.
"""

"""The master model, the plant agents and the chain planner, and the rules by which they decide.

It may import the rest of `agents`, and `events`, `optimizer` and `domain`. Searches run in `agents.workers`.
"""

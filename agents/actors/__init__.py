"""The master model, the plant agents and the chain planner, and the rules by which they decide.

It may import `events`, `optimizer` and `domain`.
"""

"""Work that takes several steps on a copy of the plan: the nightly run, scenarios and publishing.

It may import `agents.actors`, `events`, `optimizer` and `domain`.
"""

"""Reasons for late and unmet demands, broken promises and missed mandates.

It may import `model`, `rules`, `scheduling` and `figures`.
"""

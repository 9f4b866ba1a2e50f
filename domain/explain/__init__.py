"""Reasons for late and unmet demands and for missed mandates.

It may import `model`, `rules`, `scheduling` and `figures`.
"""

"""The night's work on a network and its plan: rolling the clock forward, and taking fresh tables.

It may import every other package of the domain.
"""

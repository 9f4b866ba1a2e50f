"""The tables of a network and of a plan, their indexes and their validation.

It imports nothing else of the project.
"""

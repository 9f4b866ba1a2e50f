"""Searches on the order of a plan's campaigns, whose times follow from earliest and latest passes.

Each takes a part of any plan and holds the rest still. They keep the amounts made and the pegging, and the
builder judges what they find. The package may import the builder and `search.local`.
"""

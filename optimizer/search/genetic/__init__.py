"""The frame of the default search: its stages, its population, and the jobs that Ray workers do for it.

It may import the other parts of `search`, `classic` and `runtime`. None of those imports it.
"""

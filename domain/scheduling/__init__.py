"""Where a campaign could run: its free slots, and when its material is there.

It may import `model` and `rules`.
"""

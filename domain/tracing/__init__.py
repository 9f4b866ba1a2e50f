"""Following material: batch numbers, pegging and the BOM explosion.

It may import `model`, `rules` and `scheduling`.
"""

"""Simulated annealing on single campaigns: a move edits a few, and their supply is repaired upstream."""

"""What planners read: the tables of a plan's folder, and its report page.

It may import `domain` and `optimizer.options`. The page takes its charts from the board's scripts.
"""

"""The ways in and out: files and reports, the command line, the HTTP API, its client and the board.

It may import `agents`, `events`, `optimizer` and `domain`.
"""

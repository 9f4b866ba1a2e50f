"""The planning board: its static files, and the routes that only it needs.

It may import every package but `chainplan`, `gateway.cli` and `gateway.client`.
"""

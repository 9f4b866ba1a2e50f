"""The HTTP API of a running cluster. docs/api.md lists its routes.

It may import every package but `chainplan`, `gateway.cli` and `gateway.client`.
"""

"""The HTTP API of a running cluster. docs/api.md lists its routes."""

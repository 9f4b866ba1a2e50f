"""The event log: `schema` is its format, `store` keeps it in JetStream, and `audit` reads it for people.

It may import `domain`, and from `optimizer` only `runtime`.
"""

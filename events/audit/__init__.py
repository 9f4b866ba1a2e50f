"""Reading a log for people: queries, wording, verification and export.

It may import `events.schema` and `events.store`.
"""

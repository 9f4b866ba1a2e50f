"""Networks and plans, their rules and cost, and the logic of a live plan. It does no I/O.

Each part may import those before it: `model`, `rules`, `figures`, `scheduling`, then `explain`,
`tracing`, `warnings` and `comparison`, then `promising`, `live` and `rolling`. It imports no other package.
"""

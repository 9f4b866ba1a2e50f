"""A network as one time-indexed integer program: for `exact`, and for parts of a plan in the default search.

`model` builds it from flows (facilities, runs, batch_sizes) and stock (materials, stock, storage);
`tightening` adds cuts; `coverage` says what it takes, and what a proof holds for. It may import `domain` and
the core of `optimizer.mip`.
"""

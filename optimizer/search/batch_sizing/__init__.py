"""Large neighbourhood search on the time-indexed model, for batch sizes under tight storage.

`neighbourhoods` picks the campaigns that may start or go, while all sizes are free. `proposals` solves that
program, and `search` lets the builder judge the answer. May import the builder, the encoding, the local
search, `lot_sizing`, the core of `optimizer.mip` and its `time_indexed`.
"""

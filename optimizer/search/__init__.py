"""The default search, `auto`: a genetic algorithm whose individuals are improved by local searches.

It may import the builder, the encoding, `classic`, `jit`, `runtime` and the core of `mip`.
"""

"""Public benchmark problems as networks.

`scheduling` and `lot_sizing` say how each problem is written as tables. `readers` parses the published files,
`convert` is its command, and `generate` draws synthetic instances by the same recipes.
"""

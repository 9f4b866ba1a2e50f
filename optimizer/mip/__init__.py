"""Linear and integer programs on HiGHS: their shared core, and the three methods that are built on it.

The core is this folder's modules: variables and rows (program, expressions), solving (relaxation,
solver_process, time_limit), and what all models say alike (prices, stock, lines, promises, trimming). It may
import `domain` and the options. `time_indexed` is the model of `exact`, which the default search uses too.
`exact`, `blocks` and `portfolio` may also import the builder, the default search and the bound's warning, but
not each other.
"""

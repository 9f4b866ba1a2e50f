"""The methods that find plans, and the lower bound. `methods` is the way in. It may import `domain`.

`builder` is the compiled schedule, which `encoding` fills and `jit` compiles. `search` is the default method,
`classic` the baseline, `mip` the integer programs and `bound` the bound. `runtime` starts Ray and processes.
"""

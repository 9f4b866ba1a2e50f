"""Fix-and-optimize: a part of a plan is planned anew by periods, with HiGHS, while the rest stays.

`subproblems` picks the part, and `buckets` divides its facilities' time. `production`, `inventory` and
`inequalities` are the integer program, and `timetable` turns its answer into campaigns. The program only
proposes: the builder judges. It plans full batches, and leaves shipments, purchases and output that stays in
its vessel as they are. May import the builder, the encoding, the local search and `mip.program`.
"""

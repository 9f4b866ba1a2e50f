"""The compiled schedule that every search edits: placing campaigns, following stock, and pricing both.

`problem` and `schedule` declare the tables, with `stock_problem` and `stock_state`. `calendar` and `timing`
say when things happen; `timelines`, `resources` and `slots` keep the facilities' rules. `ledger`, `fifo`,
`stock_events` and `shelves` follow stock; `deliveries`, `service`, `serving` and `lot_serving` hand it out;
`stores`, `limits` and `room` watch its storage. `edits` changes a schedule and `pricing` judges it.
It may import `jit` alone.
"""

"""The compiled schedule that every search edits: placing campaigns, following stock, and pricing both.

`problem` and `schedule` declare the tables, with `stock_problem` and `stock_state`. `calendar`, `timing` and
`lots` say when things happen and how large they are. `timelines`, `occupying` and `resources` keep the
facilities' rules, and `gaps`, `obstacles` and `slots` find room under them. `accounts`, `ledger`, `fifo`,
`stock_events` and `shelves` follow stock; `deliveries`, `service`, `serving` and `lot_serving` hand it out;
`stores`, `limits` and `room` watch its storage; `supply`, `replenishing`, `tightening` and `holds` fit lots
to it. `edits` changes a schedule, `journal` records that, and `pricing` judges it. It may import `jit` alone.
"""

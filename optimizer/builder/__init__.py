"""The compiled schedule that every search edits: placing campaigns, following stock, and pricing both.

`problem` and `schedule` declare the tables. `calendar` and `timing` say when things happen; `timelines`,
`resources` and `slots` keep the facilities' rules; `ledger`, `fifo`, `deliveries` and `service` follow stock;
`edits` changes a schedule and `pricing` judges it. It may import `jit` alone.
"""

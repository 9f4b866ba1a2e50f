"""Entering flows in the stock accounts. A product whose flows change is stale until `pricing` gets to it."""

from optimizer.builder.journal import WENT_STALE, note
from optimizer.builder.pending import mark_pending
from optimizer.builder.problem import EPS
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.timing import batch_start, count_until, cycle_time, even_batches, series_charged_hours
from optimizer.builder.tracks import close_row, open_row, position_after
from optimizer.jit import compiled

NO_LINE = -1


@compiled
def touch(s: ScheduleData, product: int, first: float, last: float, net: float) -> None:
    stock = s.stocks[product]
    if not stock.stale:
        note(s, WENT_STALE, product)
        s.stale[s.stale_stack.length] = product
        s.stale_stack.length += 1
        stock.stale, stock.changed_from, stock.changed_until, stock.changed_net = True, first, last, 0.0
    stock.changed_from = min(stock.changed_from, first)
    stock.changed_until = max(stock.changed_until, last)
    stock.changed_net += net


@compiled
def add_flow(
    s: ScheduleData, product: int, owner: int, line: int, amount: float, start: float, step: float, count: int
) -> int:
    """Returns its position, or -1 if it is all in the past."""
    if start < -EPS:
        # What a fixed campaign did before hour 0 is already in the initial stock.
        past = count_until(start, step, count, -2 * EPS)
        start, count = start + past * step, count - past
    if count == 0:
        return -1
    position = open_row(s.flows, s.flow_pool, s.accounts[product], start)
    flow = s.flows[position]
    flow.step, flow.count, flow.amount, flow.owner, flow.line, flow.demand = (
        step,
        count,
        amount,
        owner,
        line,
        -1,
    )
    flow.held = amount * series_charged_hours(s.params, start, step, count)
    touch(s, product, start, start + (count - 1) * step, amount * count)
    return position


@compiled
def drop_flow(s: ScheduleData, product: int, position: int) -> None:
    flow = s.flows[position]
    touch(s, product, flow.start, flow.start + (flow.count - 1) * flow.step, -flow.amount * flow.count)
    close_row(s.flows, s.accounts[product], position)


@compiled
def _drop_flows(s: ScheduleData, product: int, owner: int, line: int, since: float, until: float) -> None:
    account = s.accounts[product]
    position = position_after(s.flows, account, until + EPS) - 1
    while position >= account.first and s.flows[position].start >= since - EPS:
        if s.flows[position].owner == owner and s.flows[position].line == line:
            drop_flow(s, product, position)
        position -= 1


@compiled
def enter_accounts(s: ScheduleData, campaign_id: int) -> None:
    campaign = s.campaigns[campaign_id]
    routing = s.routings[campaign.routing]
    cycle = cycle_time(routing, campaign.batch_size)
    for line_id in range(routing.lines_from, routing.lines_to):
        line = s.lines[line_id]
        done = 0
        while done < campaign.batches:
            hour, count = even_batches(s, campaign, line, done)
            add_flow(s, line.product, campaign_id, line_id, line.amount * campaign.scale, hour, cycle, count)
            done += count


@compiled
def leave_accounts(s: ScheduleData, campaign_id: int) -> None:
    campaign = s.campaigns[campaign_id]
    routing = s.routings[campaign.routing]
    for line_id in range(routing.lines_from, routing.lines_to):
        line = s.lines[line_id]
        _drop_flows(
            s, line.product, campaign_id, line_id, campaign.start + line.offset, campaign.end + line.release
        )


@compiled
def toggle_startup_loss(s: ScheduleData, campaign_id: int) -> None:
    """The loss comes and goes with the link to the campaign before, so its supply has to be looked at."""
    campaign = s.campaigns[campaign_id]
    routing, begins = s.routings[campaign.routing], batch_start(s, campaign, 0)
    campaign.draws_loss = not campaign.draws_loss
    for line_id in range(routing.lines_from, routing.lines_to):
        line = s.lines[line_id]
        if line.startup_loss > 0:
            hour = begins + line.offset
            mark_pending(s, line.product, hour, hour)
            if campaign.draws_loss:
                add_flow(s, line.product, campaign_id, NO_LINE, -line.startup_loss, hour, 0.0, 1)
            else:
                _drop_flows(s, line.product, campaign_id, NO_LINE, hour, hour)

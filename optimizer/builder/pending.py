"""The products whose supply has to be looked at again, handed out downstream first."""

from optimizer.builder.schedule import ScheduleData
from optimizer.jit import compiled


@compiled
def mark_pending(s: ScheduleData, product_id: int, since: float, until: float) -> None:
    stock = s.stocks[product_id]
    if not stock.pending:
        stock.pending, stock.pending_from, stock.pending_until = True, since, until
        s.pending[s.pending_stack.length] = product_id
        s.pending_stack.length += 1
    stock.pending_from, stock.pending_until = min(stock.pending_from, since), max(stock.pending_until, until)


@compiled
def mark_inputs(s: ScheduleData, campaign_id: int) -> None:
    campaign = s.campaigns[campaign_id]
    routing = s.routings[campaign.routing]
    for line_id in range(routing.lines_from, routing.lines_to):
        line = s.lines[line_id]
        if line.amount < 0:
            mark_pending(s, line.product, campaign.start + line.offset, campaign.end)


@compiled
def mark_outputs(s: ScheduleData, campaign_id: int) -> None:
    campaign = s.campaigns[campaign_id]
    routing = s.routings[campaign.routing]
    for line_id in range(routing.lines_from, routing.lines_to):
        line = s.lines[line_id]
        if line.amount > 0:
            mark_pending(
                s, line.product, campaign.start + line.release, campaign.end + campaign.hold + line.release
            )


@compiled
def next_pending(s: ScheduleData) -> int:
    """Take the product that is furthest downstream, or -1."""
    if s.pending_stack.length == 0:
        return -1
    first = 0
    for position in range(1, s.pending_stack.length):
        if s.pending[position] < s.pending[first]:
            first = position
    product_id = s.pending[first]
    s.pending_stack.length -= 1
    s.pending[first] = s.pending[s.pending_stack.length]
    s.stocks[product_id].pending = False
    return product_id


@compiled
def clear_pending(s: ScheduleData) -> None:
    for position in range(s.pending_stack.length):
        s.stocks[s.pending[position]].pending = False
    s.pending_stack.length = 0

"""An estimate of overflow that a change to one product updates quickly: stock sampled at even times.

With a review period the samples are the reviews, and the estimate is exact.
"""

from optimizer.builder.limits import reset_limits, restore_curve
from optimizer.builder.problem import EPS, RECEIPT, Parameters
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.stock_state import FlowSeries
from optimizer.builder.timing import count_until, discounted
from optimizer.builder.tracks import push
from optimizer.jit import compiled


@compiled
def _sample_hour(params: Parameters, sample: int) -> float:
    by_review = params.sample_spacing == params.review_period
    return (
        params.first_review if by_review else 0.5 * params.sample_spacing
    ) + sample * params.sample_spacing


@compiled
def _spread(s: ScheduleData, flow: FlowSeries, row: int) -> None:
    """Add each of the flow's changes to the first sample that sees it."""
    params, done = s.params, 0
    sample = max(0, int((flow.start - EPS) / params.sample_spacing) - 1)
    while done < flow.count and sample < params.samples:
        seen = count_until(flow.start, flow.step, flow.count, _sample_hour(params, sample))
        s.samples[row + sample] += (seen - done) * flow.amount
        done, sample = seen, sample + 1


@compiled
def resample(s: ScheduleData, product_id: int) -> None:
    """Sample the product's real flows and `extras`, keeping the old samples for `restore_samples`."""
    product, count = s.products[product_id], s.params.samples
    if product.store < 0:
        return
    row, store_row, saved = product.sample_row * count, product.store * count, s.saved_stack.length
    s.saved_stack.length += count - 1
    push(s.saved_stack)
    for sample in range(count):
        s.saved_samples[saved + sample] = s.samples[row + sample]
        s.samples[row + sample] = 0.0
    account = s.accounts[product_id]
    for position in range(account.first, account.first + account.length):
        if s.flows[position].owner >= RECEIPT:
            _spread(s, s.flows[position], row)
    for position in range(s.extra_stack.length):
        _spread(s, s.extras[position], row)
    level = 0.0
    for sample in range(count):
        level += s.samples[row + sample] * product.space
        s.samples[row + sample] = level
        s.samples[store_row + sample] += level - s.saved_samples[saved + sample]


@compiled
def restore_samples(s: ScheduleData, product_id: int) -> None:
    """Undo the last `resample` and `record_curve`."""
    product, count = s.products[product_id], s.params.samples
    if product.is_limited:
        restore_curve(s, product_id)
    if product.store < 0:
        return
    s.saved_stack.length -= count
    row, store_row, saved = product.sample_row * count, product.store * count, s.saved_stack.length
    for sample in range(count):
        s.samples[store_row + sample] += s.saved_samples[saved + sample] - s.samples[row + sample]
        s.samples[row + sample] = s.saved_samples[saved + sample]


@compiled
def forget_saved(s: ScheduleData) -> None:
    s.saved_stack.length = s.saved_run_stack.length = s.saved_state_stack.length = 0


@compiled
def reset_stores(s: ScheduleData) -> None:
    reset_limits(s)
    if s.params.stores > 0:
        for sample in range((s.params.stores + s.stores[s.params.stores - 1].members_to) * s.params.samples):
            s.samples[sample] = 0.0


@compiled
def sampled_overflow(s: ScheduleData) -> float:
    params, cost = s.params, 0.0
    for store_id in range(params.stores):
        store = s.stores[store_id]
        for sample in range(params.samples):
            excess = s.samples[store_id * params.samples + sample] - store.capacity
            if excess > 0:
                cost += excess * store.overflow_cost * discounted(params, _sample_hour(params, sample))
    return cost * params.sample_spacing

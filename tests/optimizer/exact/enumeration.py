"""The cheapest plan in whole hours and whole quantities, by trying them all. Only the checker judges."""

import math
from itertools import combinations_with_replacement, product

from domain.model.plan import Campaign, Delivery, Plan
from domain.rules import check
from domain.rules.parts import check_part, weighted_costs
from domain.rules.schedule import Schedule


def cheapest(network):
    """Infinite if no plan keeps every rule."""
    best, plan, known = math.inf, None, {}
    for campaigns in _campaign_sets(network):
        schedule = Schedule(network, campaigns)
        stock_parts = [part for part in schedule.parts() if part[0] in ("product", "store")]
        findings = [check_part(schedule, part) for part in schedule.parts() if part not in stock_parts]
        cost = sum(weighted_costs(network, findings).values())
        if cost >= best or any(found.violations for found in findings):
            continue
        deliveries = []
        for products in _groups(network):
            key = (*products, *(_movements(schedule, name) for name in products))
            if key not in known:
                known[key] = _best_deliveries(schedule, products)
            cost, deliveries = cost + known[key][0], deliveries + known[key][1]
            if cost >= best:
                break
        else:
            best, plan = cost, Plan(campaigns=campaigns, deliveries=deliveries)
    assert plan is None or math.isclose(check(network, plan).cost, best, abs_tol=1e-9)
    return best


def _campaign_sets(network):
    """All in which no two campaigns run on one facility at once."""
    horizon = int(network.horizon)
    choices = [
        (routing, start, batches, size, {(f, hour) for f in routing.facilities for hour in range(start, end)})
        for routing in network.routings.values()
        for start in range(horizon)
        for batches in range(routing.min_batches, (routing.max_batches or horizon) + 1)
        for size in range(max(1, int(routing.smallest_batch)), int(routing.batch_size) + 1)
        if (end := start + int(routing.duration(batches, size))) <= horizon
    ]

    def grow(chosen, busy, first):
        yield chosen
        for number, (routing, start, batches, size, hours) in enumerate(choices[first:], start=first):
            if busy.isdisjoint(hours):
                more = Campaign(
                    campaign=f"N{number}",
                    routing=routing.routing,
                    start_hour=start,
                    batches=batches,
                    batch_size=size,
                )
                yield from grow((*chosen, more), busy | hours, number + 1)

    return grow(tuple(network.fixed.values()), set(), 0)


def _groups(network):
    """Given the campaigns, only a store ties one product's deliveries to another's."""
    groups = {}
    for row in network.products.values():
        groups.setdefault(row.store or row.product, []).append(row.product)
    return groups.values()


def _ways_to_serve(network, demand):
    first, last = max(0, int(network.due(demand))), int(network.last_delivery_hour(demand))
    for hours in combinations_with_replacement([None, *range(first, last + 1)], int(demand.quantity)):
        yield tuple(
            Delivery(demand=demand.demand, hour=hour, quantity=hours.count(hour))
            for hour in {*hours} - {None}
        )


def _movements(schedule, name):
    """All that a product's stock depends on: the kind, hour and quantity of each draw and yield."""
    moves = [move for campaign in schedule.of_product[name].values() for move in campaign.movements[name]]
    return tuple(sorted((kind, hour, quantity) for _, kind, _, hour, quantity, _ in moves))


def _priced(schedule, ways, parts):
    for demand, deliveries in ways:
        schedule.deliver(demand, deliveries)
    findings = [check_part(schedule, part) for part in parts]
    is_valid = not any(found.violations for found in findings)
    return sum(weighted_costs(schedule.network, findings).values()) if is_valid else math.inf


def _valid_ways(schedule, name):
    demands = schedule.network.demands_for[name]
    each = [[(demand.demand, way) for way in _ways_to_serve(schedule.network, demand)] for demand in demands]
    priced = [(_priced(schedule, ways, [("product", name)]), ways) for ways in product(*each)]
    return sorted((pair for pair in priced if pair[0] < math.inf), key=lambda pair: pair[0])


def _best_deliveries(schedule, products):
    store = schedule.network.products[products[0]].store
    best, sent = math.inf, []
    for choice in product(*(_valid_ways(schedule, name) for name in products)):
        cost, ways = sum(cost for cost, _ in choice), [way for _, ways in choice for way in ways]
        if cost < best and (cost := cost + _priced(schedule, ways, [("store", store)] * bool(store))) < best:
            best, sent = cost, [delivery for _, deliveries in ways for delivery in deliveries]
    return best, sent

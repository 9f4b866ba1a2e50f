"""The live plan for the Gantt chart: some plants in full, and the others as virtual facilities."""

from collections.abc import Collection

from agents.views import plan_view
from domain.figures import fulfilments
from domain.live import LiveModel
from events.schema.payloads import Json
from events.schema.state import State
from gateway.reports import gantt

_DEMAND_FIELDS = ("site", "customer", "priority", "complete", "min_life")


def gantt_data(state: State, model: LiveModel, plants: Collection[str]) -> Json:
    view, own = plan_view(state, model, plants), gantt.gantt_data(model.schedule, plants)
    network = model.network
    return own | {
        **{field: view[field] for field in ("revision", "cost", "conflicts", "warnings")},
        "campaigns": own["campaigns"] + [row | row["outputs"][0] for row in view["virtual"]],
        "sites": {product: network.sites_of(product) for product in sorted(network.sited)},
        "ships": bool(network.lanes),
        "orders": bool(network.suppliers or model.schedule.purchase_orders),
        "demands": [
            {"demand": o.demand.demand, "product": o.demand.product, "quantity": o.demand.quantity}
            | {"due": o.due, "late": o.late, "unmet": o.unmet, "hours_late": o.hours_late}
            | {field: cell for field in _DEMAND_FIELDS if (cell := getattr(o.demand, field))}
            for o in fulfilments(network, model.plan)
        ],
    }

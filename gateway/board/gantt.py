"""The live plan for the Gantt chart: some plants in full, and the others as virtual facilities."""

from collections.abc import Collection

from agents.views import plan_view
from domain.figures import fulfilments
from domain.live import LiveModel
from events.schema.payloads import Json
from events.schema.state import State
from gateway.reports import gantt


def gantt_data(state: State, model: LiveModel, plants: Collection[str]) -> Json:
    view, own = plan_view(state, model, plants), gantt.gantt_data(model.schedule, plants)
    return own | {
        **{field: view[field] for field in ("revision", "cost", "conflicts", "warnings")},
        "campaigns": own["campaigns"] + [row | row["outputs"][0] for row in view["virtual"]],
        "demands": [
            {"demand": o.demand.demand, "product": o.demand.product, "quantity": o.demand.quantity}
            | {"due": o.due, "late": o.late, "unmet": o.unmet, "hours_late": o.hours_late}
            for o in fulfilments(model.network, model.plan)
        ],
    }

"""The one rule for sentences: a user reads one whole only if they plan every plant that it tells of.

The plants come from the fields of a violation or a reason. Its text is never searched.
"""

from collections.abc import Collection
from dataclasses import replace

from domain.rules import Violation
from events.schema.payloads import Json

# These rules' sentences name no facility and no routing. A rule that is not listed is private.
PUBLIC_RULES = {"stock", "delivery", "mandate", "resource", "horizon", "frozen"}
PUBLIC_RULES |= {"storage", "shipment", "purchase", "complete"}


def hidden_plants(told_of: Collection[str], visible: Collection[str]) -> list[str]:
    return [plant for plant in told_of if plant not in visible]


def redact_violation(violation: Violation) -> Violation:
    """As the planners of other plants see it."""
    # The rules `fixed` and `days` also bind shipments and purchase orders, which every plant sees.
    if violation.rule in PUBLIC_RULES or (violation.decisions and not violation.campaigns):
        return violation
    message = f"The {violation.rule} rule is broken by {' and '.join(violation.campaigns)}."
    return replace(violation, message=message, facility="")


def redact_reason(reason: Json, visible: Collection[str]) -> Json:
    """Why something is late. Of another plant, only the kind of obstacle is told."""
    kind, product, message = reason["kind"], reason["product"], reason["message"]
    if hidden := hidden_plants(reason["plants"], visible):
        message = f"{product or 'Its material'} is held up in {hidden[0]}, whose planners see why."
    return {"kind": kind, "product": product, "message": message}

"""What a caller may see of an event. Only what is listed here passes, and what is their own plants'."""

from collections.abc import Iterable, Iterator

import msgspec

from agents.redaction import redact_reason
from agents.views import virtual_campaign
from domain.model.network import Network
from domain.model.plan import Campaign
from domain.rules.timing import TimedCampaign
from events.schema.payloads import Json
from events.schema.record import SealedEvent
from gateway.api.access import Caller

_SECRET_FIELDS = ("token_hash", "key_hash")
_PUBLIC_FIELDS = {"type", "plants", "ripple", "cost", "undoes", "proposal", "purpose", "expires", "automatic"}
_PUBLIC_FIELDS |= {"conflicts_open", "replaces"}
# What flows between plants is public. What tells of a plant's facilities and their hours is not.
PUBLIC_TABLES = {"batches", "bom", "deliveries", "demands", "products", "receipts"}
PUBLIC_TABLES |= {"stocks", "depots", "lanes", "suppliers"}
PUBLIC_TABLES |= {"shipments", "purchase_orders", "fixed_shipments", "fixed_purchases"}


class Redaction:
    """Cuts events, outcomes and reasons down to what one caller may see."""

    def __init__(self, network: Network, caller: Caller) -> None:
        self._network = network
        self._caller = caller

    def _owns(self, payload: Json) -> bool:
        return bool(plants := payload.get("plants", ())) and all(map(self._caller.plans, plants))

    def _owns_row(self, row: Json) -> bool:
        if routing := self._network.routings.get(row.get("routing", "")):
            return self._caller.plans(self._network.plant_of(routing.routing))
        facility = self._network.facilities.get(row.get("facility", ""))
        return facility is not None and self._caller.plans(facility.plant)

    def _edits(self, edits: Iterable[Json], own_event: bool) -> Iterator[Json]:
        """A payload of the caller's own plants may hold rows that the network has retired since."""
        for edit in edits:
            rows: dict[str, Json] = {side: edit[side] for side in ("old", "new") if side in edit}
            if edit["table"] == "exclusions":  # the other routing may be another plant's
                names = [row[column] for row in rows.values() for column in ("routing", "other")]
                if all(self._owns_row({"routing": name}) for name in names):
                    yield edit
            elif edit["table"] in PUBLIC_TABLES or all(map(self._owns_row, rows.values())) or own_event:
                yield edit
            elif edit["table"] == "campaigns" and all(
                r["routing"] in self._network.routings for r in rows.values()
            ):
                virtual = {
                    side: virtual_campaign(self._network, TimedCampaign(self._network, Campaign(**r)))
                    for side, r in rows.items()
                }
                yield {"table": "virtual", **virtual}

    def payload(self, payload: Json) -> Json:
        if payload["type"].startswith("user.") and self._caller.user.role != "administrator":
            return {"type": payload["type"]}
        whole = self._caller.plans_all or self._owns(payload)
        shown = {
            field: value
            for field, value in payload.items()
            if field in _PUBLIC_FIELDS or (whole and field not in _SECRET_FIELDS)
        }
        if "edits" in payload and not self._caller.plans_all:
            shown["edits"] = list(self._edits(payload["edits"], whole))
        return shown

    def reason(self, reason: Json) -> Json:
        return redact_reason(reason, self._caller.visible(self._network.plants))

    def event(self, record: SealedEvent) -> Json:
        event = msgspec.to_builtins(record.event)
        # People write the names of facilities into their reasons.
        with_reason = self._caller.plans_all or self._owns(event["fact"])
        return {
            **{field: event[field] for field in ("revision", "time", "user", "cause")},
            "reason": event["reason"] if with_reason else "",
            "hash": record.hash,
            "fact": self.payload(event["fact"]),
        }

    def outcome(self, answer: Json) -> Json:
        """An agent's answer to a change or a proposal, with its payload spread out."""
        shown = self.payload(answer["fact"])
        del shown["type"]
        shown["conflicts_left"] = shown["ripple"].get("conflicts_left", 0)
        return shown | {field: value for field, value in answer.items() if field != "fact"}

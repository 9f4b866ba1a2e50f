"""The client's calls for shipments and purchase orders. docs/api.md gives the answers' fields."""

from collections.abc import Sequence

from gateway.client.transport import Json, Transport


class SupplyCalls(Transport):
    """The `filters` of a list are `product`, `site` and `plant`."""

    def shipments(self, **filters: str | None) -> list[Json]:
        return list(self.call("GET", "/shipments", **filters)["shipments"])

    def purchase_orders(self, **filters: str | None) -> list[Json]:
        return list(self.call("GET", "/purchase-orders", **filters)["purchase_orders"])

    def change_supplies(self, changes: Sequence[Json], *, id: str | None = None, **options: object) -> Json:
        """Under tokens that it borrows. The options are `preview`, `tokens` and `reason`."""
        return self._post_once("/supplies", id, changes=changes, **options)

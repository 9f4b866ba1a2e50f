"""The client's calls for the planner's day. docs/planners-day.md gives the answers' fields."""

from collections.abc import Sequence
from os import PathLike

from gateway.client.transport import Json, Transport

Time = float | str  # hours after the start, or a local date or date-time


class DayCalls(Transport):
    """`options` are further fields of the route's body, such as `reason`, `tokens` or `seconds`."""

    def available(
        self,
        product: str,
        at: Time = 0,
        quantity: float | None = None,
        *,
        site: str | None = None,
        min_life: float | None = None,
    ) -> Json:
        asked = {"product": product, "at": at, "quantity": quantity, "site": site, "min_life": min_life}
        return dict(self.call("GET", "/availability", **asked))

    def inquire(
        self,
        product: str,
        quantity: float,
        due: Time = 0,
        *,
        make: bool = True,
        site: str | None = None,
        min_life: float | None = None,
    ) -> Json:
        asked = {"product": product, "quantity": quantity, "due": due, "site": site, "min_life": min_life}
        return dict(self.call("POST", "/promises/inquiry", make=make, **asked))

    def promise(
        self,
        demand: str,
        product: str,
        quantity: float,
        due: Time,
        *,
        id: str | None = None,
        **options: object,
    ) -> Json:
        return self._post_once(
            "/promises", id, demand=demand, product=product, quantity=quantity, due=due, **options
        )

    def promises(self) -> list[Json]:
        return list(self.call("GET", "/promises")["promises"])

    def pegging(self, *, demand: str | None = None, campaign: str | None = None) -> Json:
        return dict(self.call("GET", "/pegging", demand=demand, campaign=campaign))

    def explode(self, product: str, quantity: float = 1) -> list[Json]:
        return list(self.call("GET", "/bom/explosion", product=product, quantity=quantity)["lines"])

    def where_used(self, product: str) -> list[Json]:
        return list(self.call("GET", "/bom/where-used", product=product)["lines"])

    def batches(self, campaign: str) -> list[Json]:
        return list(self.call("GET", "/batches", campaign=campaign)["batches"])

    def trace_batch(self, number: str) -> Json:
        return dict(self.call("GET", "/batches/trace", number=number))

    def report_actuals(self, changes: Sequence[Json], *, id: str | None = None, **options: object) -> Json:
        return self._post_once("/actuals", id, changes=changes, **options)

    def closed_campaigns(self) -> list[Json]:
        return list(self.call("GET", "/closed-campaigns")["campaigns"])

    def master_data(self) -> Json:
        return dict(self.call("GET", "/master-data"))

    def change_master_data(
        self, changes: Sequence[Json], *, id: str | None = None, **options: object
    ) -> Json:
        return self._post_once("/master-data", id, changes=changes, **options)

    def scenarios(self) -> list[Json]:
        return list(self.call("GET", "/scenarios")["scenarios"])

    def scenario(self, number: int) -> Json:
        return dict(self.call("GET", f"/scenarios/{number}"))

    def branch(self, name: str, revision: int | None = None, **options: object) -> Json:
        return self._post_and_wait("/scenarios", name=name, revision=revision, **options)

    def change_scenario(self, number: int, changes: Sequence[Json] = (), **options: object) -> Json:
        return self._post_and_wait(f"/scenarios/{number}/changes", changes=changes or None, **options)

    def optimize_scenario(self, number: int, **options: object) -> Json:
        return self._post_and_wait(f"/scenarios/{number}/optimize", **options)

    def compare(self, scenarios: Sequence[int | str], **options: object) -> list[Json]:
        """Each is a scenario's number, or "live"."""
        return list(self._post_and_wait("/scenarios/compare", scenarios=scenarios, **options)["columns"])

    def sweep(self, number: int, term: str, weights: Sequence[float], **options: object) -> list[Json]:
        return list(
            self._post_and_wait(f"/scenarios/{number}/sweep", term=term, weights=weights, **options)["points"]
        )

    def promote(self, number: int, **options: object) -> Json:
        return self._post_and_wait(f"/scenarios/{number}/promote", **options)

    def discard(self, number: int, reason: str = "") -> Json:
        return dict(self.call("POST", f"/scenarios/{number}/discard", reason=reason))

    def nightly(
        self, to: str | None = None, export: str | PathLike[str] | None = None, **options: object
    ) -> Json:
        """`export` is a workbook, folder, zip or CSV file with any of the network's tables.

        One that leaves a table under half of its rows is refused, unless `allow_shrink=True` confirms it.
        """
        if export is not None:
            from gateway.files.exports import export_uploads

            options["uploads"] = export_uploads(export)
        return self._post_and_wait("/nightly", to=to, **options)

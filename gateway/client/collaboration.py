"""The client's calls for plans, tokens, proposals and users. docs/api.md gives the answers' fields."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from urllib.parse import quote

from gateway.client.transport import ApiError, Json, Transport


def _part(name: str) -> str:
    return quote(name, safe="").replace(".", "%2E")  # else `..` would climb out of the path


def _scope(where: str | int) -> str:
    return f"/chain/models/{where}" if isinstance(where, int) else f"/plants/{_part(where)}"


class CollaborationCalls(Transport):
    """One method for each route of collaboration."""

    def me(self) -> Json:
        return self._get("/me")

    def plan(self) -> Json:
        return self._get("/plan")

    def master_view(self) -> Json:
        return self._get("/master-view")

    def plants(self) -> list[Json]:
        return list(self._get("/plants")["plants"])

    def model(self, where: str | int) -> Json:
        return self._get(f"{_scope(where)}/model")

    def take_token(self, where: str | int, ttl_seconds: float | None = None) -> Json:
        return self._post_once(f"{_scope(where)}/token", None, ttl_seconds=ttl_seconds)

    def renew_token(self, where: str | int, token: str, ttl_seconds: float | None = None) -> Json:
        return self._post_once(f"{_scope(where)}/token/renew", None, token=token, ttl_seconds=ttl_seconds)

    def release_token(self, where: str | int, token: str) -> Json:
        return self._post_once(f"{_scope(where)}/token/release", None, token=token)

    def revoke_token(self, plant: str, reason: str = "") -> Json:
        return self._post(f"{_scope(plant)}/token/revoke", reason=reason)

    @contextmanager
    def holding(self, where: str | int, ttl_seconds: float | None = None) -> Iterator[str]:
        """The token, for the length of the block."""
        token = self.take_token(where, ttl_seconds)["token"]
        try:
            yield token
        finally:
            with suppress(ApiError):  # it has expired or been revoked, or will expire
                self.release_token(where, token)

    def preview(self, where: str | int, changes: Sequence[Json]) -> Json:
        return self._post(f"{_scope(where)}/changes", changes=changes, preview=True)

    def change(
        self,
        where: str | int,
        changes: Sequence[Json],
        *,
        token: str,
        base_revision: int,
        reason: str = "",
        cause: int | None = None,
        id: str | None = None,
    ) -> Json:
        fields = {"token": token, "base_revision": base_revision, "reason": reason, "cause": cause}
        return self._post_once(f"{_scope(where)}/changes", id, changes=changes, **fields)

    def undo(
        self,
        where: str | int,
        revision: int,
        *,
        token: str | None = None,
        preview: bool = False,
        reason: str = "",
        id: str | None = None,
    ) -> Json:
        fields = {"token": token, "preview": preview, "reason": reason}
        return self._post_once(f"{_scope(where)}/undo", id, revision=revision, **fields)

    def undo_steps(self) -> Json:
        """What the user's `undo` and `redo` would take back, each with its `revision` and `summary`."""
        return self._get("/undo")

    def take_back(self, revision: int, *, id: str | None = None, **options: object) -> Json:
        """Undoes a change of any plants, under tokens that it borrows. The options are the route's."""
        return self._post_once("/undo", id, revision=revision, **options)

    def revert(self, revision: int | None = None, *, id: str | None = None, **options: object) -> Json:
        """Takes back the plan published at a revision; the last, by default. The options are the route's."""
        return self._post_once("/revert", id, revision=revision, **options)

    def proposals(self) -> list[Json]:
        return list(self._get("/proposals")["proposals"])

    def propose(self, plant: str, changes: Sequence[Json], summary: str, *, cause: int | None = None) -> Json:
        return self._post(f"{_scope(plant)}/proposals", changes=changes, summary=summary, cause=cause)

    def improve(self, plant: str) -> list[Json]:
        return list(self._post(f"{_scope(plant)}/improve")["proposals"])

    def accept(self, proposal: int, *, tokens: Sequence[str] = (), reason: str = "") -> Json:
        return self._post_once(f"/proposals/{proposal}/accept", None, tokens=tokens, reason=reason)

    def reject(self, proposal: int, reason: str = "") -> Json:
        return self._post(f"/proposals/{proposal}/reject", reason=reason)

    def repair(
        self,
        apply: bool = False,
        *,
        model: int | None = None,
        change_price: float | None = None,
        tokens: Sequence[str] = (),
        reason: str = "",
    ) -> Json:
        fields = {"model": model, "change_price": change_price, "tokens": tokens, "reason": reason}
        return self._post("/chain/repair", apply=apply, **fields)

    def set_automatic(self, automatic: bool) -> Json:
        return dict(self.call("PUT", "/chain/acceptance", automatic=automatic))

    def models(self) -> list[Json]:
        return list(self._get("/chain/models")["models"])

    def open_model(self, name: str, plants: Sequence[str]) -> Json:
        return self._post("/chain/models", name=name, plants=plants)

    def close_model(self, model: int) -> Json:
        return dict(self.call("DELETE", _scope(model)))

    def start_optimization(self, *, apply: bool = False, reason: str = "", **options: object) -> Json:
        """The options are `method`, `seconds`, `evaluations`, `seed` and `workers`."""
        return self._post("/optimizations", apply=apply, reason=reason, **options)

    def optimizations(self) -> list[Json]:
        return list(self._get("/optimizations")["optimizations"])

    def optimization(self, number: int) -> Json:
        return self._get(f"/optimizations/{number}")

    def watch_optimization(self, number: int) -> Iterator[Json]:
        """Its status a few times a second, ending with the first that is not `running`."""
        while (status := self.optimization(number))["status"] == "running":
            yield status
            time.sleep(0.25)
        yield status

    def cancel_optimization(self, number: int) -> Json:
        return self._post(f"/optimizations/{number}/cancel")

    def accept_optimization(
        self,
        number: int,
        despite_clashes: bool = False,
        tokens: Sequence[str] = (),
        base_revision: int | None = None,
    ) -> Json:
        fields = {"despite_clashes": despite_clashes, "tokens": tokens, "base_revision": base_revision}
        return self._post(f"/optimizations/{number}/accept", **fields)

    def users(self) -> list[Json]:
        return list(self._get("/users")["users"])

    def add_user(self, name: str, role: str, plants: Sequence[str] = (), replace: bool = False) -> Json:
        """The answer holds the user's key, which cannot be read again."""
        return self._post("/users", name=name, role=role, plants=plants, replace=replace)

    def remove_user(self, name: str) -> Json:
        return dict(self.call("DELETE", f"/users/{_part(name)}"))

    def history(self, after: int = 0) -> Iterator[Json]:
        """The events after a revision, up to the present."""
        while events := self.call("GET", "/events", after=after)["events"]:
            yield from events
            after = events[-1]["revision"]

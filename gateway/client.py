"""A Python client for the HTTP API of a running cluster. docs/api.md gives the answers' fields."""

import json
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote
from uuid import uuid4

import httpx

from domain.errors import InputError
from gateway.day_client import DayCalls, Json
from gateway.tls import client_context

_ATTEMPTS = 5
_FROM_A_PROXY = (502, 504)  # it has lost the gateway
_RETRY_SECONDS = 0.5
_RESTART_ATTEMPTS = 60  # enough for a cluster that died in a request to come back


class ApiError(Exception):
    """A refusal. `status` is the HTTP status, or 0 if the cluster was not reached; `body` is its JSON."""

    def __init__(self, status: int, body: Json) -> None:
        super().__init__(status, body)
        self.status, self.body = status, body

    def __str__(self) -> str:
        return str(self.body.get("detail", self.body))


def _part(name: str) -> str:
    return quote(name, safe="").replace(".", "%2E")  # else `..` would climb out of the path


def _scope(where: str | int) -> str:
    return f"/chain/models/{where}" if isinstance(where, int) else f"/plants/{_part(where)}"


def _checked(response: httpx.Response) -> httpx.Response:
    if response.is_success:
        return response
    response.read()
    try:
        body = dict(response.json())
    except (ValueError, TypeError):
        body = {"detail": f"{response.url} answered {response.status_code} {response.reason_phrase}"}
    raise ApiError(response.status_code, body)


class Client(DayCalls):
    """Where a method takes `where`, that is a plant's name or a chain-planner model's number."""

    def __init__(self, url: str, key: str, timeout: float = 120, *, certificate: str | None = None) -> None:
        """With `certificate`, in PEM form, an https address is trusted if it shows exactly that one."""
        if not (key.isascii() and key.isprintable() and key.strip()):
            raise InputError("the key is empty, or holds characters that no key has")
        self.url = url.rstrip("/")
        try:
            base = httpx.URL(f"{self.url}/api")
        except httpx.InvalidURL as error:
            raise InputError(f"'{url}' is not an address such as http://127.0.0.1:8750") from error
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key.strip()}"},
            timeout=timeout,
            verify=client_context(certificate) if base.scheme == "https" else True,
            trust_env=base.host not in ("127.0.0.1", "::1", "localhost"),  # a proxy must not see the key
        )

    @classmethod
    def from_folder(cls, data_dir: str | PathLike[str], key: str | None = None) -> Self:
        """For the cluster that runs on a data folder; as its administrator unless a key is given."""
        try:
            connection = json.loads(Path(data_dir, "connection.json").read_text())
        except FileNotFoundError:
            raise InputError(f"no cluster is running on {data_dir}; start one with `chainplan up`") from None
        return cls(connection["url"], key or connection["key"], certificate=connection.get("certificate"))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def call(self, method: str, path: str, /, **body: object) -> Any:
        """Any route, by its path after /api. Arguments that are None are left out."""
        return self._request(method, path, body, self._http.timeout)

    def _request(self, method: str, path: str, body: Json, timeout: httpx.Timeout) -> Any:
        given: Json = {name: value for name, value in body.items() if value is not None}
        content: Json = {"params" if method in ("GET", "DELETE") else "json": given}
        try:
            for attempts_left in reversed(range(_ATTEMPTS)):
                response = self._http.request(method, path, timeout=timeout, **content)
                wait = response.headers.get("Retry-After", "")
                if response.status_code != 429 or not wait.isdecimal() or not attempts_left:
                    break
                time.sleep(int(wait))  # a request over the rate limit did nothing
        except httpx.TransportError as error:
            raise ApiError(0, {"detail": f"{self.url} does not answer: {error}"}) from error
        return _checked(response).json()

    def _get(self, path: str) -> Json:
        return dict(self.call("GET", path))

    def _post(self, path: str, **body: object) -> Json:
        return dict(self.call("POST", path, **body))

    def _post_and_wait(self, path: str, **body: object) -> Json:
        """For a route that answers only when its search or repair has ended."""
        return dict(self._request("POST", path, body, httpx.Timeout(self._http.timeout.connect, read=None)))

    def _post_once(self, path: str, id: str | None, **body: object) -> Json:
        """Tried again after a lost answer; the id keeps it from taking effect twice."""
        body["id"] = id or uuid4().hex
        tried, attempts = 0, _ATTEMPTS
        while True:
            try:
                return self._post(path, **body)
            except ApiError as error:
                if error.status not in (0, 503, *_FROM_A_PROXY):
                    raise
                broke = isinstance(error.__cause__, httpx.ReadError | httpx.RemoteProtocolError)
                if broke or error.status in _FROM_A_PROXY:
                    attempts = _RESTART_ATTEMPTS
                if (tried := tried + 1) >= attempts:
                    error.body["id"] = body["id"]  # with which the caller can still learn the outcome
                    raise
            time.sleep(_RETRY_SECONDS)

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
        self, number: int, despite_clashes: bool = False, tokens: Sequence[str] = ()
    ) -> Json:
        return self._post(f"/optimizations/{number}/accept", despite_clashes=despite_clashes, tokens=tokens)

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

    def events(self, after: int = 0) -> Iterator[Json]:
        """The events after a revision, then each new one. Resumes after a lost connection."""
        for_ever = httpx.Timeout(10, read=60)  # the server sends a heartbeat well within that
        reached = False
        while True:
            try:
                with self._http.stream(
                    "GET", "/events/stream", params={"after": after}, timeout=for_ever
                ) as stream:
                    reached = True
                    for line in _lines(_checked(stream)):
                        if line.startswith(b"data:"):
                            event = json.loads(line[len(b"data:") :])
                            after = event["revision"]
                            yield event
            except httpx.TransportError as error:
                if not reached:
                    raise ApiError(0, {"detail": f"{self.url} does not answer: {error}"}) from error
            time.sleep(_RETRY_SECONDS)


def _lines(response: httpx.Response) -> Iterator[bytes]:
    # `iter_lines` would also split at the Unicode line separators that a name may hold.
    rest = b""
    for chunk in response.iter_bytes():
        *lines, rest = (rest + chunk).split(b"\n")
        yield from lines

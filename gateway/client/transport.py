"""Requests to a cluster's API: the key, refusals, retries and the event stream."""

import json
import time
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any, Self
from uuid import uuid4

import httpx

from domain.model.errors import InputError
from gateway.tls import client_context

Json = dict[str, Any]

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


def _checked(response: httpx.Response) -> httpx.Response:
    if response.is_success:
        return response
    response.read()
    try:
        body = dict(response.json())
    except (ValueError, TypeError):
        body = {"detail": f"{response.url} answered {response.status_code} {response.reason_phrase}"}
    raise ApiError(response.status_code, body)


class Transport:
    """An HTTP session with one cluster, as one user."""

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

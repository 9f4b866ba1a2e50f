import json
import socket
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import httpx
import pytest

from domain.model.errors import InputError
from gateway.api import limits
from gateway.client import Client
from tests.chain import RESIN
from tests.live_cluster import commit, eventually, move


def post(cluster, user, path, content):
    headers = {"Authorization": f"Bearer {cluster.keys.get(user, user)}", "Content-Type": "application/json"}
    return httpx.post(cluster.url + path, content=content, headers=headers, timeout=60)


def padded(size):
    return b'{"preview": true' + b" " * (size - 17) + b"}"


@contextmanager
def unread(cluster, key, path, receive_bytes=None):
    """A request whose answer is left in the socket."""
    address = urlsplit(cluster.url)
    with socket.socket() as line:
        if receive_bytes:
            line.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_bytes)
        line.connect((address.hostname, address.port))
        line.sendall(f"GET {path} HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer {key}\r\n\r\n".encode())
        yield line


def test_a_body_past_the_limit_is_refused_whether_or_not_its_length_is_declared(live):
    assert post(live, "admin", "/api/actuals", padded(limits.BODY_BYTES)).status_code == 422
    large = padded(limits.BODY_BYTES + 1)
    for content in (large, iter([large[:1000], large[1000:]])):
        answer = post(live, "admin", "/api/actuals", content)
        assert (answer.status_code, "4,194,304 bytes" in answer.json()["detail"]) == (413, True)


def test_only_a_chain_planner_may_upload_more_and_a_strangers_body_is_not_read(live):
    large = padded(limits.BODY_BYTES + 1)
    statuses = [post(live, user, "/api/nightly", large).status_code for user in ("chain", "resin", "wrong")]
    assert statuses == [422, 413, 401]
    assert post(live, "wrong", "/sign-in", padded(limits.SIGN_IN_BYTES + 1)).status_code == 413


def test_a_caller_past_the_rate_is_told_to_wait_and_others_go_on(live, monkeypatch):
    monkeypatch.setattr(limits, "STRANGER_RATE", 1)
    with httpx.Client(base_url=live.url) as stranger:
        answers = [stranger.get("/api/me") for _ in range(2 * limits.WINDOW_SECONDS + 1)]
        assert stranger.get("/healthz").status_code == 200
    assert {answer.status_code for answer in answers} - {401} == {429}
    waits = [int(answer.headers["Retry-After"]) for answer in answers if answer.status_code == 429]
    assert all(1 <= wait <= limits.WINDOW_SECONDS for wait in waits)
    assert live.viewer.plan()["campaigns"] == []


def test_the_rate_is_counted_for_each_caller_and_anew_in_each_window(monkeypatch):
    monkeypatch.setattr(limits.time, "monotonic", lambda: now)
    windows, now = limits.Windows(), 100.0
    assert [windows.seconds_to_wait("a", 2) for _ in range(21)] == [0] * 20 + [10]
    now = 106.5
    assert (windows.seconds_to_wait("a", 2), windows.seconds_to_wait("b", 2)) == (4, 0)
    now = 110.0
    assert windows.seconds_to_wait("a", 2) == 0


def test_a_bad_rate_setting_is_named(monkeypatch):
    monkeypatch.setenv(limits.RATE_SETTING, "fast")
    with pytest.raises(InputError, match="CHAINPLAN_RATE_LIMIT must be a whole number"):
        limits.user_rate()


def test_open_streams_are_limited_for_each_user(live, monkeypatch):
    monkeypatch.setattr(limits, "OPEN_REQUESTS", 3)
    key = live.admin.add_user("streamer", "viewer")["key"]

    def status():
        return httpx.get(f"{live.url}/api/me", headers={"Authorization": f"Bearer {key}"}).status_code

    with ExitStack() as streams:
        for _ in range(3):
            assert b" 200 " in streams.enter_context(unread(live, key, "/api/events/stream")).recv(100)
        assert (status(), live.viewer.call("GET", "/me")["name"]) == (429, "viewer")
    eventually(lambda: status() == 200)


def test_a_client_that_stops_reading_holds_up_no_one_and_misses_nothing(live):
    """The events are together larger than all that the sockets between the two can hold."""
    stream = f"/api/events/stream?after={live.base}"
    with unread(live, live.keys["admin"], stream, receive_bytes=1024) as stalled:
        for _ in range(12):
            name = "x" * 200_000
            commit(
                live.resin,
                RESIN,
                {
                    "type": "add",
                    "campaign": name,
                    "routing": "via-reactor-b",
                    "start_hour": 400,
                    "batches": 1,
                },
            )
            commit(live.resin, RESIN, {"type": "cancel", "campaign": name})
        last = commit(live.resin, RESIN, move("R3", 205))["revision"]
        with Client(live.url, live.keys["viewer"]) as reader:
            assert next(reader.events(after=last - 1))["revision"] == last
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**20)
        seen = []
        for line in stalled.makefile("rb"):
            if line.startswith(b"data: "):
                seen.append(json.loads(line[6:])["revision"])
                if seen[-1] == last:
                    break
    assert seen == list(range(live.base + 1, last + 1))


def test_half_a_character_in_a_name_is_refused(live):
    assert (
        post(live, "admin", "/api/chain/models", rb'{"name": "x", "plants": ["\ud800"]}').status_code == 404
    )

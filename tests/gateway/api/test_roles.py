import json
import re

import httpx
import pytest

from gateway.client import ApiError, Client
from tests.chain import FACILITIES, PAINT, PASTE, RESIN
from tests.live_cluster import commit, downtime, eventually, move, refused

RANKS = ("viewer", "resin", "paste", "chain", "admin")  # as seen from the paste plant
OWN = "/plants/%2E%2E"
CHANGES = {"changes": [move("M1", 19)]}
# The least user who may, and a request.
REQUESTS = [
    ("viewer", "GET", "/plan", {}),
    ("viewer", "GET", "/master-view", {}),
    ("viewer", "GET", "/plants", {}),
    ("viewer", "GET", "/events", {}),
    ("paste", "GET", f"{OWN}/model", {}),
    ("paste", "POST", f"{OWN}/token", {"ttl_seconds": 0.001}),
    ("paste", "POST", f"{OWN}/token/renew", {"token": "x"}),
    ("paste", "POST", f"{OWN}/token/release", {"token": "x"}),
    ("paste", "POST", f"{OWN}/changes", CHANGES | {"preview": True}),
    ("paste", "POST", f"{OWN}/undo", {"revision": 1}),
    ("paste", "POST", f"{OWN}/proposals", CHANGES | {"summary": "earlier"}),
    ("viewer", "GET", "/undo", {}),
    ("chain", "POST", "/revert", {"revision": 10**9}),
    ("chain", "POST", "/chain/repair", {}),
    ("chain", "PUT", "/chain/acceptance", {"automatic": False}),
    ("chain", "GET", "/chain/models", {}),
    ("chain", "POST", "/chain/models", {"name": "m", "plants": [PASTE]}),
    ("chain", "DELETE", "/chain/models/1", {}),
    ("chain", "GET", "/chain/models/1/model", {}),
    ("chain", "POST", "/chain/models/1/token", {}),
    ("chain", "POST", "/chain/models/1/changes", CHANGES),
    ("chain", "GET", "/optimizations", {}),
    ("chain", "GET", "/optimizations/1", {}),
    ("chain", "POST", "/optimizations/1/cancel", {}),
    ("chain", "POST", "/optimizations/1/accept", {}),
    ("admin", "POST", f"{OWN}/token/revoke", {}),
    ("admin", "GET", "/users", {}),
    ("admin", "POST", "/users", {"name": "viewer", "role": "administrator"}),
    ("admin", "DELETE", "/users/nobody", {}),
    ("admin", "POST", "/snapshots", {}),
    ("admin", "GET", "/agents", {}),
]


def status_of(client, method, path, body):
    try:
        client.call(method, path, **body)
    except ApiError as error:
        return error.status
    return 200


def test_each_role_is_refused_what_is_not_its_own(live):
    for least, *request in REQUESTS:
        for user in RANKS:
            allowed = RANKS.index(user) >= RANKS.index(least)
            assert status_of(getattr(live, user), *request) in ((200, 404, 409) if allowed else (403,)), (
                user,
                request,
            )
    for client in (live.viewer, live.resin):
        with refused(403):
            client.start_optimization()
        with refused(403):
            client.improve(PASTE)


def test_every_route_needs_a_key(cluster):
    with httpx.Client(base_url=cluster.url, trust_env=False) as http:
        paths = http.get("/openapi.json").json()["paths"]
        assert {
            "/api/plan",
            "/api/plants/{plant}/token",
            "/api/plants/{plant}/changes",
            "/api/chain/repair",
        } <= set(paths)
        assert [http.get(path).status_code for path in ("/healthz", "/readyz") if paths.pop(path)] == [
            200,
            200,
        ]
        for path, methods in paths.items():
            for method in methods:
                for headers in ({}, {"Authorization": "Bearer wrong"}):
                    assert (
                        http.request(method, re.sub(r"\{\w+\}", "1", path), headers=headers).status_code
                        == 401
                    )


@pytest.mark.parametrize(
    ("change", "status"),
    [
        (move("R1", 9), 403),
        ({"type": "cancel_demand", "demand": "D1"}, 403),
        ({"type": "correct_stock", "product": "resin", "quantity": 5}, 403),
        (downtime("reactor-a", 1, 2), 422),
        ({"type": "add", "routing": "via-reactor-b", "start_hour": 0, "batches": 1}, 422),
    ],
)
def test_a_token_does_not_reach_into_another_plant(live, change, status):
    with refused(status):
        commit(live.paste, PASTE, change)


def test_nothing_shows_another_plants_facilities_or_routings(live):
    commit(live.resin, RESIN, {"type": "fix", "campaign": "R3"})
    commit(live.resin, RESIN, downtime("reactor-a", 105, 215), reason="reactor-a leaks")
    commit(live.paint, PAINT, {"type": "reroute", "campaign": "F1", "routing": "via-filler-b"})
    eventually(live.paste.proposals)
    live.chain.repair()
    seen = [live.paste.plan(), live.paste.model(PASTE), live.paste.master_view(), live.paste.proposals()]
    seen.append(live.paste.preview(PASTE, [move("M1", 90)]))
    for change in (downtime("reactor", 1, 2), {"type": "reroute", "campaign": "M1", "routing": "via-fill-a"}):
        with refused(422) as caught:
            live.paste.preview(PASTE, [change])
        seen.append(caught.value.body)
    last = live.chain.repair(apply=True, reason="Around reactor-a")["revision"]
    stream = live.paste.events(after=live.base)
    seen += [[next(stream) for _ in range(last - live.base)], list(live.paste.history())]

    def named(answers):
        return {
            plant for plant, names in FACILITIES.items() if any(name in json.dumps(answers) for name in names)
        }

    assert named(seen) == {PASTE}
    assert "virtual facility #" not in json.dumps(seen)
    assert named([live.viewer.plan(), live.viewer.proposals(), list(live.viewer.history())]) == set()
    assert named(list(live.chain.history(live.base))) >= {RESIN, PAINT}
    assert {"campaign": "R1", "plant": RESIN, "start_hour": 10, "end_hour": 20} | {
        "outputs": [{"product": "resin", "quantity": 20}]
    } in live.paste.plan()["virtual"]


def test_keys_and_tokens_are_stored_only_as_hashes(live):
    token = live.resin.take_token(RESIN)["token"]
    stored = b"".join(path.read_bytes() for path in (live.data / "store").rglob("*.blk"))
    assert b"token.granted" in stored
    assert not any(secret.encode() in stored for secret in (token, *live.keys.values()))
    assert "_hash" not in json.dumps(list(live.admin.history()))


def test_a_removed_user_loses_routes_and_stream(cluster):
    with Client(cluster.url, (added := cluster.admin.add_user("night/shift", "viewer"))["key"]) as guest:
        stream = guest.events(after=added["revision"] - 1)
        assert next(stream)["fact"] == {"type": "user.saved"}
        cluster.admin.remove_user("night/shift")
        with refused(401):
            guest.plan()
        with refused(401):
            list(stream)


@pytest.mark.parametrize(
    ("name", "role", "plants"),
    [("admin", "viewer", []), ("agent:master", "viewer", []), ("x", "planner", []), ("x", "king", [])],
)
def test_bad_users_are_refused(cluster, name, role, plants):
    with refused(422):
        cluster.admin.add_user(name, role, plants, replace=True)

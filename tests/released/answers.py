"""The fields of the API's answers. The schema does not name them, so a planner's day brings them out."""

import re
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.api.server import serve
from gateway.client import Client
from tests.chain import PAINT, PASTE, RESIN, chain_network, chain_plan
from tests.live_cluster import move

_SEARCH = {"evaluations": 20, "workers": 1}
# Rows of the network's tables and the log's facts have records of their own.
_NOT_LOOKED_INTO = {"fact", "old", "new", "changes", "progress"}


def _fields(value, above=""):
    if isinstance(value, list):
        return {field for entry in value for field in _fields(entry, above)}
    found = set()
    for name, inner in value.items() if isinstance(value, dict) else ():
        if re.fullmatch("[a-z_]+", name):
            found |= {above + name, *(() if name in _NOT_LOOKED_INTO else _fields(inner, f"{above}{name}."))}
    return found


class _Listener(Client):
    def __init__(self, url, key):
        super().__init__(url, key)
        self.answers = defaultdict(set)

    def _request(self, method, path, body, timeout):
        answer = super()._request(method, path, body, timeout)
        route = re.sub(r"(?<=/plants/)[^/]+|(?<=/users/)[^/]+|(?<=/)\d+", "*", path)
        self.answers[f"answer {method} /api{route}"] |= _fields(answer)
        return answer


def _change_and_repair(client):
    model = client.open_model("upper", [RESIN, PASTE])["model"]
    for where in (RESIN, model):
        with client.holding(where) as token:
            client.renew_token(where, token)
            base = client.model(where)["revision"]
            done = client.change(where, [move("R1", 40)], token=token, base_revision=base)
            client.undo(where, done["revision"], token=token)
    client.models()
    client.close_model(model)
    for decide in (client.reject, client.accept):
        proposal = client.propose(PAINT, [move("F3", 229)], "an hour earlier")["proposal"]
        client.proposals()
        decide(proposal)
    client.report_actuals([{"type": "late", "campaign": "R1", "hours": 30}])
    client.plan()
    client.master_view()
    client.repair(apply=True)


def _promise_and_trace(client):
    client.available("paint", 300, 10)
    client.inquire("paint", 30, 1)
    client.promise("N", "paint", 30, 400)
    client.promises()
    client.pegging(demand="D1")
    client.pegging(campaign="M1")
    client.explode("paint")
    client.where_used("oil")
    client.batches("M1")
    client.trace_batch("make paste-00001")
    client.master_data()
    retired = {"type": "retire_row", "table": "facilities", "row": {"facility": "mill-a"}}
    client.change_master_data([retired], preview=True)


def _try_and_search(client):
    client.discard(client.branch("dropped")["scenario"])
    number = client.branch("tried")["scenario"]
    client.change_scenario(number, [move("R3", 205)])
    client.scenarios()
    client.scenario(number)
    client.compare(["live", number])
    client.promote(number)
    number = client.start_optimization(**_SEARCH)["optimization"]
    list(client.watch_optimization(number))
    client.optimizations()
    client.accept_optimization(number)
    client.nightly("2027-03-02T02:00", search=False, preview=True)
    client.nightly("2027-03-05T02:00", search=False, preview=True)  # by then stock has moved in any plan


def _administer(client):
    client.me()
    client.add_user("guest", "viewer")
    client.users()
    client.remove_user("guest")
    client.take_token(PAINT)
    client.plants()
    client.revoke_token(PAINT)
    client.set_automatic(False)
    for method, path in (("GET", "/chain/acceptance"), ("GET", "/agents"), ("POST", "/snapshots")):
        client.call(method, path)
    client.call("GET", "/events", limit=1)


def answers_of(url, key):
    """Of a cluster whose plan is the test chain's, as its administrator."""
    with _Listener(url, key) as client:
        for part in (_administer, _change_and_repair, _promise_and_trace, _try_and_search):
            part(client)
        return dict(client.answers)


def present_answers():
    with TemporaryDirectory() as data, serve(Path(data), (chain_network(), chain_plan()), port=0) as service:
        return answers_of(service.url, service.key)

"""Schemathesis draws requests from the API's own schema.

FUZZ_EXAMPLES=200 makes a long run of it, and FUZZ_ROUTES, a pattern, keeps it to some routes.
"""

import os
import re
from random import Random
from types import SimpleNamespace

import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

from gateway.api.server import serve
from gateway.client import Client
from tests.browser import publish
from tests.chain import FACILITIES, RESIN, chain_network, chain_plan, routing_on
from tests.live_cluster import commit, move, run

IS_LONG = "FUZZ_EXAMPLES" in os.environ
EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 4))
SEARCHES = ("/optimize", "/sweep", "/compare", "/improve", "/optimizations", "/nightly")
SHORT_SEARCH = {"evaluations": 20, "workers": 1, "seeds": 2, "weights": [2.0], "seconds": 5}
NAMES = {
    "plant": [RESIN],
    "plants": [[RESIN]],
    "campaign": ["R1", "R2", "R3"],
    "facility": FACILITIES[RESIN],
    "routing": [routing_on(facility) for facility in FACILITIES[RESIN]],
    "product": ["oil", "resin", "paint"],
    "process": ["make resin"],
    "demand": ["D1", "D2", *(f"new {number}" for number in range(5))],
    "preview": [True, True, False],
    "facilities": [["reactor-b"]],
    "tokens": [[]],
    "cause": [None],
    "id": [None],
}
TIMES = ("start", "start_hour", "end", "due", "time", "at", "deadline", "latest")


def with_known_names(value, known, rng):
    """Drawn names are never found, and would leave all that lies behind a 404 untried."""
    if isinstance(value, list):
        return [with_known_names(entry, known, rng) for entry in value[: rng.choice([1, 1, 1, None])]]
    if not isinstance(value, dict):
        return value
    return {
        field: rng.choice(known[field])
        if field in known and rng.random() < (0.5 if field in TIMES else 0.9)
        else with_known_names(entry, known, rng)
        for field, entry in value.items()
    }


def start_anew(cluster):
    """The first plan with a conflict in it, and no token held. Returns the revision."""
    admin = cluster.admin
    admin.set_automatic(False)
    for plant in admin.plants():
        if plant["holder"]:
            admin.revoke_token(plant["plant"])
    publish(cluster, chain_network(), chain_plan())
    return commit(admin, RESIN, move("R1", 40))["revision"]


def prepare(admin, path, revision):
    """Something of each kind for a request to name."""
    known = NAMES | {field: [0, 20.5, 300, "2027-03-05"] for field in TIMES}
    known["revision"] = known["base_revision"] = [revision]
    if "{model}" in path:
        known["model"] = [admin.call("POST", "/chain/models", name=path, plants=[RESIN])["model"]]
    if "/scenarios/" in path:
        known["scenario"] = [admin.call("POST", "/scenarios", name=path)["scenario"]]
        known["scenarios"] = [["live", *known["scenario"]]]
    if "{proposal}" in path:
        known["proposal"] = [admin.call("POST", "/chain/repair")["proposal"]]
    if "{optimization}" in path:
        running = [entry for entry in admin.optimizations() if entry["status"] == "running"]
        known["optimization"] = [(running or [admin.start_optimization(evaluations=20)])[0]["optimization"]]
    if path.endswith(("/changes", "/undo", "/renew", "/release")):
        known["token"] = [admin.take_token(known.get("model", [RESIN])[0])["token"]]
    return known


def try_requests(cluster, operation, revision):
    known = prepare(cluster.admin, operation.path, revision)
    is_search = operation.method == "post" and operation.path.endswith(SEARCHES)
    # A search takes seconds to start, so the short run sends its routes only bodies that are malformed.
    modes = (
        [GenerationMode.NEGATIVE] if is_search and operation.body and not IS_LONG else list(GenerationMode)
    )
    rng = Random(operation.label)
    cases = st.one_of([operation.as_strategy(generation_mode=mode) for mode in modes])

    @settings(
        max_examples=max(1, EXAMPLES // 20) if is_search else EXAMPLES,
        deadline=None,
        derandomize=not IS_LONG,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(cases)
    def never_fails(case):
        for part in ("path_parameters", "query", "body"):
            setattr(case, part, with_known_names(getattr(case, part), known, rng))
        if "token" in known and isinstance(case.body, dict) and "changes" in case.body and rng.random() < 0.9:
            case.body |= {"token": known["token"][0], "base_revision": cluster.admin.plan()["revision"]}
        if is_search and isinstance(case.body, dict):
            case.body |= {name: value for name, value in SHORT_SEARCH.items() if name in case.body}
            case.body |= {"evaluations": 20}
        answer = case.call(headers={"Authorization": f"Bearer {cluster.key}"}, timeout=300)
        assert answer.status_code < 500, f"{case.as_curl_command()}\n{answer.text}"

    never_fails()


def test_no_request_causes_a_server_error(ray_cluster, tmp_path, subtests, capsys):
    with (
        serve(tmp_path, (chain_network(), chain_plan()), port=0) as service,
        Client.from_folder(tmp_path) as admin,
    ):
        cluster = SimpleNamespace(data=tmp_path, admin=admin, key=service.key)
        schema = schemathesis.openapi.from_url(f"{service.url}/openapi.json")
        schema.validate()
        schema.config.generation.update(with_security_parameters=False)
        operations = [found.ok() for found in schema.exclude(path="/api/events/stream").get_all_operations()]
        assert len(operations) > 70
        has_written = True
        for operation in sorted(operations, key=lambda operation: operation.method == "get"):
            if re.search(os.environ.get("FUZZ_ROUTES", ""), operation.label):
                if has_written:
                    revision = start_anew(cluster)
                has_written = operation.method != "get"
                with subtests.test(operation.label):
                    try_requests(cluster, operation, revision)
    assert "Traceback" not in (tmp_path / "agents.log").read_text()
    assert run(capsys, "audit", "verify", "--data", tmp_path)[0] == 0

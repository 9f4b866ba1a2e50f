import json
import logging
import os
import signal

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from agents.logs import log_to, unless_stderr
from domain.model.errors import InputError
from tests.chain import PLANTS, RESIN
from tests.live_cluster import commit, eventually, move


def metrics(cluster):
    headers = {"Authorization": f"Bearer {cluster.keys['viewer']}"}
    answer = httpx.get(f"{cluster.url}/metrics", headers=headers, timeout=60)
    families = text_string_to_metric_families(answer.text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def lines_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_a_cluster_without_its_master_is_alive_but_not_ready(live):
    def readiness():
        answer = httpx.get(f"{live.url}/readyz", timeout=60)
        return answer.status_code, answer.json()

    eventually(lambda: readiness() == (200, {"ready": True, "log": True, "master": True}))
    master = live.admin.call("GET", "/agents")["agents"][0]["process"]
    os.kill(master, signal.SIGSTOP)
    try:
        assert readiness() == (503, {"ready": False, "log": True, "master": False})
        assert httpx.get(f"{live.url}/healthz").json() == {"alive": True}
    finally:
        os.kill(master, signal.SIGCONT)
    eventually(lambda: readiness()[0] == 200)


def test_metrics_follow_the_plan_and_the_traffic(live):
    assert httpx.get(f"{live.url}/metrics").status_code == 401
    changes = ("chainplan_requests_total", "POST", "/plants/{plant}/changes", "200")
    before = metrics(live)
    commit(live.resin, RESIN, move("R1", 40))
    after, plan = metrics(live), live.admin.plan()
    assert after[changes] == before.get(changes, 0) + 1
    assert (before["chainplan_conflicts",], after["chainplan_conflicts",]) == (0, len(plan["conflicts"]))
    assert (after["chainplan_plan_cost",], after["chainplan_log_up",]) == (plan["cost"], 1)
    assert after["chainplan_plan_start_timestamp_seconds",] == 1803855600  # 1 March 2027 in Berlin
    eventually(lambda: all(metrics(live)["chainplan_agent_up", "plant", plant] for plant in PLANTS))


def test_a_write_is_logged_with_its_user_and_without_secrets(live):
    with live.resin.holding(RESIN) as token:
        live.resin.change(RESIN, [move("R3", 205)], token=token, base_revision=live.base)
    log = live.data / "agents.log"
    line = next(line for line in reversed(lines_of(log)) if line.get("path", "").endswith("/changes"))
    assert (line["level"], line["user"], line["status"], line["method"]) == ("info", "resin", 200, "POST")
    assert not any(secret in log.read_text() for secret in (token, *live.keys.values()))


def test_a_log_line_stays_one_line_and_follows_rotation(tmp_path):
    logger, path = logging.getLogger("agents.test"), tmp_path / "agents.log"
    with log_to(path):
        logger.warning("two\nlines", extra={"fields": {"plant": RESIN}}, exc_info=ValueError("why"))
        path.rename(tmp_path / "old.log")
        logger.info("later")
        logger.debug("too fine")
    [old], [new] = lines_of(tmp_path / "old.log"), lines_of(path)
    assert (old["message"], old["plant"], old["exception"]) == ("two\nlines", RESIN, "ValueError: why")
    assert new["message"] == "later"


def test_logs_go_to_standard_error_when_asked(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("CHAINPLAN_LOG_TO", "stderr")
    monkeypatch.setenv("CHAINPLAN_LOG_LEVEL", "DEBUG")
    with log_to(unless_stderr(tmp_path / "agents.log")):
        logging.getLogger("agents.test").debug("fine")
    assert '"message": "fine"' in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
    monkeypatch.setenv("CHAINPLAN_LOG_LEVEL", "loud")
    with pytest.raises(InputError, match="CHAINPLAN_LOG_LEVEL must be one of"), log_to(None):
        pass

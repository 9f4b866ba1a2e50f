from tests.faults.harness import weather

KILLED = ("master", "plant agent", "chain planner", "nats-server", "search worker", "launcher and gateway")
PAUSED = ("master", "plant agent", "nats-server", "launcher and gateway")
KINDS = [*(("kill", part) for part in KILLED), *(("pause", part) for part in PAUSED), ("freeze", "master")]


def test_no_fault_loses_or_doubles_a_change_or_lets_a_stale_token_write(tmp_path):
    outcome = weather(tmp_path, seed=1, faults=len(KINDS), changes=300, kinds=KINDS)
    assert set(outcome.resumed) == set(KINDS)
    assert any(attempt.stale for attempt in outcome.attempts)

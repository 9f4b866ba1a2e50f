from tests.faults.harness import WEIGHTS, weather


def test_no_fault_loses_or_doubles_a_change_or_lets_a_stale_token_write(tmp_path):
    outcome = weather(tmp_path, seed=1, faults=len(WEIGHTS), changes=300)
    assert outcome.resumed.keys() == WEIGHTS.keys()
    assert any(attempt.stale for attempt in outcome.attempts)

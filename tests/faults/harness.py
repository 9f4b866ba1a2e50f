"""Kills and pauses the processes of a cluster while users write to it, then judges the log.

The seed fixes the faults, their order and the writers' choices, but not how the processes interleave.
The gateway runs in the launcher's process, so a fault of one is a fault of both.
"""

import random
import signal
import time
from collections import defaultdict
from dataclasses import dataclass, field

from tests.chain import PLANTS
from tests.faults import judge
from tests.faults.rig import Rig, search_workers
from tests.faults.writers import LEASE_SECONDS, Clerk, hire
from tests.live_cluster import eventually

_PAUSE_SECONDS = 1.5 * LEASE_SECONDS
_SEARCH = {"method": "classic", "evaluations": 12_000, "seed": 1, "workers": 2}

# How often each is drawn; slow ones less. A frozen process is paused and never continued.
WEIGHTS = {
    ("kill", "master"): 18,
    ("kill", "plant agent"): 14,
    ("kill", "chain planner"): 8,
    ("kill", "nats-server"): 14,
    ("kill", "master and nats-server"): 5,
    ("kill", "search worker"): 3,
    ("kill", "launcher and gateway"): 4,
    ("pause", "master"): 8,
    ("pause", "plant agent"): 6,
    ("pause", "chain planner"): 4,
    ("pause", "nats-server"): 8,
    ("pause", "search worker"): 1,
    ("pause", "launcher and gateway"): 6,
    ("freeze", "master"): 1,
}


@dataclass
class Outcome:
    attempts: list = field(default_factory=list)
    events: int = 0
    # By fault, the seconds from the kill or freeze, or from the end of the pause, until writes went on.
    resumed: dict = field(default_factory=lambda: defaultdict(list))


def draw(rng, count, kinds):
    """Each kind once, as far as the count allows, and the rest by weight."""
    faults = rng.sample(kinds, min(count, len(kinds)))
    faults += rng.choices(kinds, [WEIGHTS[kind] for kind in kinds], k=count - len(faults))
    rng.shuffle(faults)
    return faults


class _Storm:
    def __init__(self, rig, writers, rng):
        self._rig, self._writers, self._rng = rig, writers, rng
        self._search = None

    def strike(self, action, target):
        """Returns the seconds until writes went on."""
        victims, affected = self._aim(target)
        time.sleep(self._rng.uniform(0, 0 if self._search else 0.4))
        for victim in victims:
            victim.send_signal(signal.SIGKILL if action == "kill" else signal.SIGSTOP)
        if action == "pause":
            time.sleep(_PAUSE_SECONDS)
            for victim in victims:
                victim.resume()
        struck = time.monotonic()
        if (action, target) == ("kill", "launcher and gateway"):
            self._rig.launcher.wait()
            self._rig.start()
        seconds = self._await(lambda: _resumed(affected, struck)) - struck
        if self._search:
            self._finish_search()
        return seconds

    def _aim(self, target):
        """The processes, and the writers who cannot go on without them."""
        rig, writers = self._rig, self._writers
        match target:
            case "master":
                return [rig.agent("agent:master")], writers
            case "plant agent":
                plant = self._rng.choice(PLANTS)
                planners = [w for w in writers if w.plant == plant and not isinstance(w, Clerk)]
                return [rig.agent(f"agent:plant:{plant}")], planners
            case "chain planner":
                return [rig.agent("agent:chain-planner")], [w for w in writers if isinstance(w, Clerk)]
            case "nats-server":
                return [rig.nats_server()], writers
            case "master and nats-server":
                return [rig.agent("agent:master"), rig.nats_server()], writers
            case "search worker":
                return [self._rng.choice(self._start_search())], writers
        rig.family()  # so that what outlives the launcher is known
        return [rig.launcher], writers

    def _start_search(self):
        admin = self._rig.admin
        self._search = admin.start_optimization(**_SEARCH)["optimization"]

        def under_way():
            status = admin.optimization(self._search)
            assert status["status"] == "running", f"the search ended before its fault: {status}"
            return (status["progress"] or {}).get("evaluations")

        self._await(under_way)
        return search_workers(self._rig.launcher)

    def _finish_search(self):
        *_, status = self._rig.admin.watch_optimization(self._search)
        assert status["status"] == "finished", status
        self._search = None

    def _await(self, condition):
        def checked():
            self._rig.require_running()
            for writer in self._writers:
                if writer.failure:
                    raise writer.failure
            return condition()

        return eventually(checked, timeout=600)

    def await_changes(self, count):
        self._await(lambda: sum(a.status == 200 for w in self._writers for a in w.attempts) >= count)


def _resumed(writers, struck):
    """When a change sent after the fault was first acknowledged, and every earlier one had its answer."""
    acknowledged, answered = [], []
    for writer in writers:
        if writer.sending_since <= struck:
            return None
        since = [attempt for attempt in writer.attempts[-500:] if attempt.answered > struck]
        acknowledged += [a.answered for a in since if a.sent > struck and a.status == 200]
        answered += [a.answered for a in since if a.sent <= struck]
    return max([min(acknowledged), *answered]) if acknowledged else None


def weather(folder, seed, faults, changes, report=lambda *_: None, kinds=WEIGHTS):
    """Raises an AssertionError if the promise is broken. `report` hears of each fault."""
    rng, outcome = random.Random(seed), Outcome()
    with Rig(folder) as rig:
        writers = hire(rig.admin, seed)
        storm = _Storm(rig, writers, rng)
        try:
            for writer in writers:
                writer.start()
            for number, fault in enumerate(draw(rng, faults, list(kinds)), start=1):
                storm.await_changes(changes * number // (faults + 1))
                outcome.resumed[fault].append(seconds := storm.strike(*fault))
                report(number, fault, seconds)
            storm.await_changes(changes)
        finally:
            for writer in writers:
                writer.stopping.set()
        for writer in writers:
            writer.join()
            outcome.attempts += writer.attempts
        storm.await_changes(changes)  # raises a writer's last failure
        views = judge.read_views(rig)
        rig.stop()
        outcome.events = _judge(rig, outcome.attempts, views)
    return outcome


def _judge(rig, attempts, views):
    verified = rig.run("audit", "verify")
    assert verified.returncode == 0, verified.stderr
    events = judge.logged_events(rig)
    judge.require_each_change_once(attempts, events)
    judge.require_tokens_held(attempts, events)
    judge.require_views_to_match(views, events, rig.data)
    judge.require_one_plan(events)
    return len(events)

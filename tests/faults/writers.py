"""Users who change the plan without pause, each on a connection of their own, and note what they are told."""

import math
import random
import threading
import time
from dataclasses import dataclass
from itertools import count

from gateway.client import ApiError, Client
from tests.chain import PLANTS, WAVES
from tests.live_cluster import move

LEASE_SECONDS = 1.0
_PATIENCE_SECONDS = 600


@dataclass
class Attempt:
    """A change, and the answer that its writer finally got."""

    id: str
    user: str
    plant: str
    changes: list
    grant: int | None = None  # the revision that granted the token shown
    base_revision: int | None = None
    stale: bool = False  # the writer knew the token to be gone
    sent: float = 0.0
    answered: float = 0.0
    status: int = 0
    revision: int | None = None


class Writer(threading.Thread):
    def __init__(self, admin, name, plant, seed):
        super().__init__(name=name, daemon=True)
        self.plant = plant
        self.client = Client(admin.url, admin.add_user(name, "planner", [plant])["key"])
        self.rng = random.Random(f"{seed} {name}")
        self.attempts = []
        self.sending_since = math.inf
        self.failure = None
        self.stopping = threading.Event()
        self._numbers = count(1)

    def run(self):
        try:
            with self.client:
                while not self.stopping.wait(self.rng.uniform(0.02, 0.1)):
                    self.take_a_turn()
        except Exception as error:
            self.failure = error

    def new_id(self):
        return f"{self.name} {next(self._numbers)}"

    def insist(self, call):
        """The status and the answer. While the outcome is unknown, the same call is made again."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                return 200, call()
            except ApiError as error:
                if error.status in (409, 422):
                    return error.status, error.body
                if error.status not in (0, 503) or time.monotonic() > deadline:
                    raise
            time.sleep(0.1)

    def submit(self, attempt, call):
        attempt.sent = self.sending_since = time.monotonic()
        attempt.status, answer = self.insist(call)
        attempt.answered = time.monotonic()
        if attempt.status == 200:
            attempt.revision = answer["revision"]
        self.attempts.append(attempt)
        self.sending_since = math.inf
        if attempt.revision and self.rng.random() < 0.05:  # as if the answer had been lost
            assert self.insist(call)[1].get("revision") == attempt.revision, f"a retry of {attempt} differs"


class Planner(Writer):
    """Takes its plant's token from under a rival's nose, and now and then shows one that it has given up."""

    _given_up = None

    def take_a_turn(self):
        status, lease = self.insist(lambda: self.client.take_token(self.plant, LEASE_SECONDS))
        if status == 200:
            self._use(lease)
        elif self._given_up and self.rng.random() < 0.1:
            self._move(self._given_up, self._revision(), stale=True)

    def _revision(self):
        return self.insist(self.client.plan)[1]["revision"]

    def _use(self, lease):
        revision = self._revision()
        for _ in range(self.rng.randint(3, 15)):
            if self._given_up and self.rng.random() < 0.05:
                self._move(self._given_up, revision, stale=True)
            attempt = self._move(lease, revision)
            if attempt.status == 409:
                break
            revision = attempt.revision or revision
            time.sleep(self.rng.uniform(0, 0.03))
        if self.rng.random() < 0.05:
            time.sleep(LEASE_SECONDS)  # it walks away
        else:
            self.insist(lambda: self.client.release_token(self.plant, lease["token"]))
        self._given_up = lease

    def _move(self, lease, revision, stale=False):
        """Some moves starve the next plant, and a few run into another campaign."""
        stage, wave = PLANTS.index(self.plant), self.rng.randrange(len(WAVES))
        near = self.rng.choice(WAVES) if self.rng.random() < 0.05 else WAVES[wave]
        changes = [move(f"{'RMF'[stage]}{wave + 1}", near + 10 * stage + self.rng.randint(-32, 32) / 8)]
        attempt = Attempt(self.new_id(), self.name, self.plant, changes, lease["revision"], revision, stale)
        fields = {"token": lease["token"], "base_revision": revision, "id": attempt.id}
        self.submit(attempt, lambda: self.client.change(self.plant, changes, **fields))
        return attempt


class Clerk(Writer):
    """Changes master data, for which the chain planner takes the token. No plan depends on its product."""

    def take_a_turn(self):
        row = {"product": "spare", "holding_cost": len(self.attempts) + 1}
        changes = [{"type": "set_row", "table": "products", "row": row}]
        attempt = Attempt(self.new_id(), self.name, self.plant, changes)
        self.submit(attempt, lambda: self.client.change_master_data(changes, id=attempt.id))


def hire(admin, seed):
    """Two rivals at each plant; at the first, one of them is the clerk."""
    writers = []
    for number, plant in enumerate(PLANTS):
        writers.append(Planner(admin, f"planner {number}", plant, seed))
        writers.append((Planner if number else Clerk)(admin, f"rival {number}", plant, seed))
    return writers

"""Who is asking, and what their role allows."""

from collections.abc import Iterable
from dataclasses import dataclass

from agents.actors.tokens import hash_of
from events.schema.commands import RefusedError
from events.schema.payloads import UserSaved
from events.schema.state import State


@dataclass(frozen=True)
class Caller:
    """The user whose key a request carries."""

    user: UserSaved

    @property
    def name(self) -> str:
        return self.user.name

    @property
    def plans_all(self) -> bool:
        return self.user.role in ("chain_planner", "administrator")

    def plans(self, plant: str) -> bool:
        """Whether they may see the plant in full, and change it."""
        return self.plans_all or (self.user.role == "planner" and plant in self.user.plants)

    def visible(self, plants: Iterable[str]) -> set[str]:
        """Those of the plants that they see in full."""
        return set(filter(self.plans, plants))

    def own_plants(self, plants: Iterable[str]) -> tuple[str, ...]:
        """Refuses a caller who plans none of them."""
        if not (own := tuple(filter(self.plans, plants))):
            raise RefusedError("forbidden", f"{self.name} is not a planner")
        return own

    def require_planner_of(self, plants: Iterable[str]) -> None:
        if others := [plant for plant in plants if not self.plans(plant)]:
            raise RefusedError("forbidden", f"{self.name} is not a planner of {', '.join(others)}")

    def require_chain_planner(self) -> None:
        if not self.plans_all:
            raise RefusedError("forbidden", f"{self.name} is not a chain planner")

    def require_administrator(self) -> None:
        if self.user.role != "administrator":
            raise RefusedError("forbidden", f"{self.name} is not an administrator")


def caller_of(state: State, authorization: str) -> Caller | None:
    """By the Authorization header."""
    scheme, _, key = authorization.partition(" ")
    if scheme.lower() != "bearer":
        return None
    key_hash = hash_of(key.strip())
    return next((Caller(user) for user in state.users.values() if user.key_hash == key_hash), None)

"""The rules of the broadcast tokens: one lease a plant, of which the log holds only a hash."""

import secrets
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from domain.model.errors import did_you_mean
from events.schema import payloads
from events.schema.commands import RefusedError, ReleaseTokens, RenewTokens, RevokeToken, TakeTokens
from events.schema.record import digest
from events.schema.state import Lease, State


def new_secret() -> str:
    return secrets.token_hex(24)


def hash_of(secret: str) -> str:
    # Secrets are long and random, so a fast hash is enough.
    return digest(secret.encode(errors="replace"))


def now() -> datetime:
    return datetime.now(UTC)


def live_lease(state: State, plant: str) -> Lease | None:
    lease = state.leases.get(plant)
    return lease if lease and lease.expires > now() else None


def lapsed(state: State, time: datetime) -> list[str]:
    """The plants whose lease has run out, though the log does not say so yet."""
    return [plant for plant, lease in state.leases.items() if lease.expires <= time]


def require_plants(state: State, plants: Iterable[str]) -> None:
    for plant in plants:
        if plant not in state.changed_at:
            raise RefusedError("unknown", f"There is no plant '{plant}'{did_you_mean(plant, state.plants)}")


def require_free(state: State, plants: Iterable[str]) -> None:
    held = {plant: lease for plant in plants if (lease := live_lease(state, plant))}
    if held:
        sentences = [
            f"{lease.holder} holds the token of {plant} until {lease.expires:%Y-%m-%d %H:%M:%S} UTC"
            for plant, lease in held.items()
        ]
        holders = {plant: lease.holder for plant, lease in held.items()}
        raise RefusedError("conflict", "; ".join(sentences), {"holders": holders})


def not_held(
    state: State, plants: Iterable[str], user: str, token_hashes: tuple[str, ...]
) -> tuple[str, ...]:
    """The plants for which the user shows no current token."""
    leases = {plant: live_lease(state, plant) for plant in plants}
    return tuple(
        plant
        for plant, lease in leases.items()
        if not (lease and lease.holder == user and lease.token_hash in token_hashes)
    )


def require_held(state: State, plants: Iterable[str], user: str, token_hashes: tuple[str, ...]) -> None:
    if missing := not_held(state, plants, user, token_hashes):
        raise RefusedError(
            "conflict",
            f"{user} shows no current token of {', '.join(missing)}: "
            "it was never taken, or has expired, been released or been revoked",
        )


def require_unchanged(state: State, plants: Iterable[str], base_revision: int) -> None:
    if base_revision > state.revision:
        raise RefusedError("conflict", f"There is no revision {base_revision} yet")
    for plant in plants:
        if (changed := state.changed_at[plant]) > base_revision:
            raise RefusedError(
                "conflict",
                f"{plant} was changed at revision {changed}, after base revision {base_revision}: "
                "read the plan again",
                {"changed_at": changed},
            )


def decide(
    state: State, user: str, command: TakeTokens | RenewTokens | ReleaseTokens | RevokeToken
) -> payloads.Payload:
    if isinstance(command, RevokeToken):
        require_plants(state, [command.plant])
        if not live_lease(state, command.plant):
            raise RefusedError("conflict", f"No one holds the token of {command.plant}")
        return payloads.TokenRevoked((command.plant,))
    require_plants(state, command.plants)
    if isinstance(command, TakeTokens):
        require_free(state, command.plants)
        return payloads.TokenGranted(
            command.plants, command.token_hash, now() + timedelta(seconds=command.seconds)
        )
    require_held(state, command.plants, user, (command.token_hash,))
    if isinstance(command, RenewTokens):
        return payloads.TokenRenewed(command.plants, now() + timedelta(seconds=command.seconds))
    return payloads.TokenReleased(command.plants)

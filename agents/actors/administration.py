"""When the master accepts a payload about users, chain-planner models, optimizations and whole plans."""

from agents.actors import tokens
from domain.model.errors import did_you_mean
from events.schema import payloads
from events.schema.commands import Note, PublishPlan, RefusedError
from events.schema.state import Optimization, Scenario, State


def find_optimization(state: State, number: int) -> Optimization:
    if number not in state.optimizations:
        raise RefusedError("unknown", f"There is no optimization {number}")
    return state.optimizations[number]


def require_status(state: State, number: int, *wanted: str) -> Optimization:
    optimization = find_optimization(state, number)
    if optimization.status not in wanted:
        raise RefusedError("conflict", f"The status of optimization {number} is '{optimization.status}'")
    return optimization


def find_scenario(state: State, number: int) -> Scenario:
    if number not in state.scenarios:
        raise RefusedError("unknown", f"There is no scenario {number}")
    return state.scenarios[number]


def open_scenario(state: State, number: int, last_change: int | None = None) -> Scenario:
    scenario = find_scenario(state, number)
    if scenario.status != "open":
        raise RefusedError("conflict", f"Scenario {number} has been {scenario.status}")
    if last_change not in (None, scenario.revision):
        raise RefusedError(
            "conflict", f"Scenario {number} was changed meanwhile, at revision {scenario.revision}"
        )
    return scenario


def decide(state: State, note: Note) -> payloads.Payload:
    match payload := note.payload:
        case payloads.UserSaved() if payload.name in state.users and not note.replace:
            raise RefusedError("conflict", f"There is a user {payload.name} already")
        case payloads.UserRemoved() if payload.name not in state.users:
            raise RefusedError(
                "unknown", f"There is no user '{payload.name}'{did_you_mean(payload.name, state.users)}"
            )
        case payloads.ModelOpened():
            tokens.require_plants(state, payload.plants)
        case payloads.ModelClosed() if payload.model not in state.models:
            raise RefusedError("unknown", f"No chain-planner model {payload.model} is open")
        case payloads.OptimizationStarted():
            for number, other in state.optimizations.items():
                if other.status == "running":
                    raise RefusedError("conflict", f"Optimization {number} is still running")
        case payloads.OptimizationCancelled():
            require_status(state, payload.optimization, "running", "finished")
        case payloads.OptimizationFinished() | payloads.OptimizationFailed():
            require_status(state, payload.optimization, "running")
        case payloads.ScenarioChanged():
            open_scenario(state, payload.scenario, payload.follows)
        case payloads.ScenarioDiscarded():
            open_scenario(state, payload.scenario)
    return payload


def publish(state: State, user: str, command: PublishPlan) -> payloads.Payload:
    """A whole plan writes to every plant, so no one else may hold a token."""
    tokens.require_free(state, tokens.not_held(state, state.plants, user, command.token_hashes))
    if command.base_revision is not None:
        tokens.require_unchanged(state, state.plants, command.base_revision)
    if command.published.optimization is not None:
        require_status(state, command.published.optimization, "finished")
    if command.published.scenario is not None:
        open_scenario(state, command.published.scenario, command.scenario_revision)
    return command.published

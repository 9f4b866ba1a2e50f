"""When the master accepts a fact about users, chain-planner models, optimizations and whole plans."""

from agents import tokens
from domain.errors import did_you_mean
from events import facts
from events.commands import Note, PublishPlan, RefusedError
from events.state import Optimization, Scenario, State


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


def decide(state: State, note: Note) -> facts.Fact:
    match fact := note.fact:
        case facts.UserSaved() if fact.name in state.users and not note.replace:
            raise RefusedError("conflict", f"There is a user {fact.name} already")
        case facts.UserRemoved() if fact.name not in state.users:
            raise RefusedError(
                "unknown", f"There is no user '{fact.name}'{did_you_mean(fact.name, state.users)}"
            )
        case facts.ModelOpened():
            tokens.require_plants(state, fact.plants)
        case facts.ModelClosed() if fact.model not in state.models:
            raise RefusedError("unknown", f"No chain-planner model {fact.model} is open")
        case facts.OptimizationStarted():
            for number, other in state.optimizations.items():
                if other.status == "running":
                    raise RefusedError("conflict", f"Optimization {number} is still running")
        case facts.OptimizationCancelled():
            require_status(state, fact.optimization, "running", "finished")
        case facts.OptimizationFinished() | facts.OptimizationFailed():
            require_status(state, fact.optimization, "running")
        case facts.ScenarioChanged():
            open_scenario(state, fact.scenario, fact.follows)
        case facts.ScenarioDiscarded():
            open_scenario(state, fact.scenario)
    return fact


def publish(state: State, user: str, command: PublishPlan) -> facts.Fact:
    """A whole plan writes to every plant, so no one else may hold a token."""
    tokens.require_free(state, tokens.not_held(state, state.plants, user, command.token_hashes))
    if command.base_revision is not None:
        tokens.require_unchanged(state, state.plants, command.base_revision)
    if command.published.optimization is not None:
        require_status(state, command.published.optimization, "finished")
    if command.published.scenario is not None:
        open_scenario(state, command.published.scenario, command.scenario_revision)
    return command.published

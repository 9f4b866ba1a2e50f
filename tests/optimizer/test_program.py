import math
from random import Random

import pytest

from optimizer.mip.program import Program
from optimizer.mip.solver_process import solve_apart


def knapsack(size):
    rng, program = Random(1), Program()
    items = [program.binary(-rng.uniform(10, 20)) for _ in range(size)]
    for _ in range(size // 4):
        program.require([(item, rng.uniform(10, 20)) for item in items], at_most=5 * size)
    return program


def test_whole_numbers_cost_more_than_their_relaxation():
    program = Program()
    program.constant = 10
    batches = program.variable(cost=3, integer=True)
    program.require([(batches, 1), (batches, 1)], at_least=5)
    whole, relaxed = program.solve(), program.solve(relaxed=True)
    assert (whole.status, whole.cost, whole.bound, whole.values[batches]) == ("optimal", 19, 19, 3)
    assert relaxed.cost == relaxed.bound == pytest.approx(17.5)


@pytest.mark.parametrize("variables", [0, 1])
def test_a_program_without_a_solution_says_so(variables):
    program = Program()
    program.require([(program.binary(), 1) for _ in range(variables)], at_least=2)
    answer = program.solve()
    assert (answer.status, answer.values, answer.bound) == ("infeasible", None, math.inf)


def test_a_stopped_solver_keeps_its_best_solution_and_a_true_bound():
    found = []
    answer = knapsack(200).solve(should_stop=lambda: len(found) > 1, on_solution=found.append)
    assert answer.status == "stopped"
    assert answer.bound < answer.cost == pytest.approx(found[-1].cost)


def test_no_time_claims_no_bound():
    answer = knapsack(200).solve(0)
    assert (answer.status, answer.bound) == ("stopped", -math.inf)


def test_fixing_variables_leaves_the_program_as_it_was():
    program = Program()
    item = program.binary(-1)
    assert (program.with_fixed({item: 0}).solve().cost, program.solve().cost) == (0, -1)


def test_a_process_of_its_own_finds_the_same_optimum():
    answer = solve_apart(knapsack(12), lambda: False, lambda _: None)
    assert (answer.status, answer.cost) == ("optimal", pytest.approx(knapsack(12).solve().cost))


def test_a_stopped_process_leaves_its_best_solution_and_a_true_bound():
    found = []

    def hear(news):
        if news.values is not None:
            found.append(news)

    answer = solve_apart(knapsack(200), lambda: len(found) > 1, hear)
    assert answer.status == "stopped"
    assert answer.bound < answer.cost == found[-1].cost == pytest.approx(answer.values @ knapsack(200).costs)

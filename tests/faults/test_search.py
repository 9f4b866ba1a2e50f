import psutil

from optimizer.methods import optimize
from optimizer.options import SearchOptions
from tests.chain import chain_network
from tests.faults.rig import search_workers


def test_a_search_that_loses_a_worker_ends_with_the_same_plan(ray_cluster):
    network, options = chain_network(), SearchOptions(evaluations=40_000, seed=3, workers=2)
    others, killed_at = set(search_workers(psutil.Process())), []

    def kill_a_worker(progress):
        if progress.evaluations > 1 and not killed_at:
            next(iter(set(search_workers(psutil.Process())) - others)).kill()
            killed_at.append(progress.evaluations)

    def course(result):
        return result.plan, [(step.evaluations, step.best_cost) for step in result.history]

    disturbed = optimize(network, options, kill_a_worker)
    assert killed_at[0] < disturbed.evaluations / 2
    assert course(disturbed) == course(optimize(network, options))

"""Prints a digest of each method's seeded plan, to show that a change of the code changes no plan.

Run it before and after, and compare: python benchmarks/seeded_plans.py [METHOD...]
"""

import hashlib
import sys
import warnings

import chainplan
from optimizer.runtime.ray_runtime import local_ray

# By method: the evaluations, and the examples that it takes.
RUNS = {
    "auto": (20_000, ("coatings", "bottling", "film", "hair-dye")),
    "classic": (200, ("coatings", "bottling", "film", "hair-dye")),
    "portfolio": (2_000, ("coatings", "film")),
    "blocks": (200, ("hair-dye",)),
}


def main() -> None:
    warnings.simplefilter("ignore", chainplan.InputWarning)
    with local_ray():
        for method in sys.argv[1:] or RUNS:
            evaluations, examples = RUNS[method]
            for example in examples:
                network = chainplan.load(chainplan.example_path(example))
                result = chainplan.optimize(network, method=method, evaluations=evaluations, workers=1)
                digest = hashlib.sha256(result.plan.model_dump_json().encode()).hexdigest()[:12]
                print(f"{method:10} {example:10} {digest} {result.cost:16.4f} {result.lower_bound:16.4f}")


if __name__ == "__main__":
    main()

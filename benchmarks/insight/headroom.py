"""The headroom's coverage and tightness: python benchmarks/insight/headroom.py [RUNS]"""

import sys

import numpy as np
from problems import PROBLEMS

import noisyport

BUDGETS = [40, 150]
FIRST_SEED = 1000  # the constants were tuned on seeds below 12


def one_run(problem, budget, seed):
    """What was left to gain at the answer, and the bound on it."""
    rng = np.random.default_rng(seed)
    mean, where, noisy = problem(rng)
    result = noisyport.minimize(lambda x: noisy(mean(x), rng), budget=budget, seed=seed, **where)
    return mean(result.x), result.explain().headroom


def main(runs):
    print("| problem | budget | holds | infinite | median ratio |\n| --- |" + " ---: |" * 4)
    seeds = range(FIRST_SEED, FIRST_SEED + runs)
    for budget in BUDGETS:
        found = {p.__name__: [one_run(p, budget, seed) for seed in seeds] for p in PROBLEMS}
        for name, rows in [*found.items(), ("all", np.vstack([*found.values()]))]:
            left, bound = np.array(rows).T
            figures = f"{np.mean(left <= bound):.0%} | {np.isinf(bound).mean():.0%}"
            ratio = np.median(bound / np.maximum(left, 1e-12))
            print(f"| {name.replace('_', ' ')} | {budget} | {figures} | {ratio:.1f} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 15)

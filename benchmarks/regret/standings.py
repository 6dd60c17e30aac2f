"""The default's scores over the best peer's, by kind of noise."""

from __future__ import annotations

import cache
import numpy as np
from suite import BOX, BUDGETS, NOISES, Case, Problem, cases
from tables import geometric, show, with_interval

import noisyport

PEERS = "cmaes", "pycma", "cmaes lr_adapt", "TBPSA"
LINEAR = 5  # the function whose optimum is a corner, which we hit exactly. It would flatter us
KNOWN = cache.load()


def ours(case: Case) -> float:
    problem, options = Problem(case), {"budget": case.budget, "seed": case.seed, "progress": False}
    bounds = [(-BOX, BOX)] * case.dimension
    return problem.score(noisyport.minimize(problem, bounds=bounds, **options).x)


def theirs(name: str, case: Case) -> float:
    if (name, case) not in KNOWN:
        KNOWN[name, case] = cache.run_peer(name, case)
        cache.store(name, case, KNOWN[name, case])
    return KNOWN[name, case]


def over_best_peer(chosen: list[Case]) -> np.ndarray:
    best = min(([theirs(name, case) for case in chosen] for name in PEERS), key=geometric)
    return np.array([ours(case) for case in chosen]) / best


def against_peers() -> None:
    def row(budget: int) -> list[str]:
        chosen = [case for case in cases(budget) if case.function != LINEAR]
        ratios = [over_best_peer([c for c in chosen if c.noise == noise]) for noise in NOISES]
        return [f"{budget:,}", *map(with_interval, [np.concatenate(ratios), *ratios])]

    header = ["evaluations a dimension", "all", *NOISES]
    show(f"Over the best peer of each noise, without f{LINEAR}", header, map(row, BUDGETS))

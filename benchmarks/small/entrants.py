"""Our own entrants. Each takes (problem, budget, seed) and returns its recommendation.

Each pays for its final estimate from the budget, except the sampler with no `n_trials`, which does
not know when the study ends.
"""

from __future__ import annotations

import functools
from collections import deque
from typing import Any

import numpy as np
from problem import Problem, middle
from rivals import optuna_study

import noisyport


def space(problem: Problem) -> dict[str, Any]:
    def parameter(i: int) -> Any:
        if size := problem.categories.get(i):
            return noisyport.Categorical(range(size))
        if size := problem.integers.get(i):
            return noisyport.Int(0, size - 1)
        return noisyport.Float(0, 1)

    return {f"x{i}": parameter(i) for i in range(problem.dimension)}


def in_cube(problem: Problem, x: dict[str, Any]) -> np.ndarray:
    sizes = problem.integers | problem.categories
    values = (x[f"x{i}"] for i in range(problem.dimension))
    return np.array([middle(v, sizes[i]) if i in sizes else v for i, v in enumerate(values)])


def portfolio(
    problem: Problem, budget: int, seed: int, workers: int = 1, **options: Any
) -> np.ndarray:
    """Every evaluation takes the same time, so the oldest trial is always the next to end."""
    search = noisyport.Portfolio(
        space=space(problem), budget=budget, seed=seed, workers=workers, **options
    )
    f, running = problem.objective(seed), deque()
    for done in range(budget):
        while len(running) < min(workers, budget - done):
            running.append(search.ask())
        trial = running.popleft()
        search.tell(trial, f(in_cube(problem, trial.x)))
    return in_cube(problem, search.recommend())


def sampler(problem: Problem, budget: int, seed: int) -> np.ndarray:
    from noisyport_optuna import PortfolioSampler

    ours = PortfolioSampler(seed=seed)
    return in_cube(problem, ours.recommend(optuna_study(ours, problem, budget, seed)[0]))


ENTRANTS = {
    "noisyport": portfolio,
    "gp alone": functools.partial(portfolio, solvers=["gp"]),
    "regression alone": functools.partial(portfolio, solvers=["regression"]),
    "cma alone": functools.partial(portfolio, solvers=["cma"]),
    "PortfolioSampler": sampler,
    "8 workers": functools.partial(portfolio, workers=8),
}

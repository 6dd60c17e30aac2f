"""Our own entrant. It pays for its final estimate from the budget."""

from __future__ import annotations

from typing import Any

import numpy as np
from problem import Problem, middle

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


def portfolio(problem: Problem, budget: int, seed: int) -> np.ndarray:
    f, options = problem.objective(seed), {"budget": budget, "seed": seed, "progress": False}
    result = noisyport.minimize(lambda x: f(in_cube(problem, x)), space=space(problem), **options)
    return in_cube(problem, result.x)


ENTRANTS = {"noisyport": portfolio}

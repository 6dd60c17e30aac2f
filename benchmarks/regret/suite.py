"""The regret benchmark's problems: BBOB's 24 functions under four kinds of noise."""

from __future__ import annotations

import functools
import itertools
from typing import NamedTuple

import cocoex
import numpy as np

NOISES = ("low", "high", "relative", "heavy")
DIMENSIONS = (2, 5, 10, 20)
BUDGETS = (100, 1000)
BOX = 5.0
SCORE_RANGE = (1e-6, 10.0)
FIRST_INSTANCE = 101  # each noise takes its own, counted from this


class Case(NamedTuple):
    """One run's problem. The budget is `per_dimension` evaluations a dimension."""

    function: int
    dimension: int
    instance: int
    noise: str
    per_dimension: int

    @property
    def budget(self) -> int:
        return self.per_dimension * self.dimension

    @property
    def seed(self) -> int:
        return self.function + 25 * self.dimension + 1000 * self.instance


def cases(per_dimension: int) -> list[Case]:
    """Every function in every dimension, with the noises in rotation."""
    chosen = []
    for (turn, dimension), function in itertools.product(enumerate(DIMENSIONS), range(1, 25)):
        k = (function + turn) % len(NOISES)
        chosen.append(Case(function, dimension, FIRST_INSTANCE + k, NOISES[k], per_dimension))
    return chosen


@functools.cache
def _typical_gap(function: int, dimension: int, instance: int) -> float:
    """S: the 10% quantile of the gap over the box."""
    bare = cocoex.BareProblem("bbob", function, dimension, instance)
    points = np.random.default_rng(0).uniform(-BOX, BOX, (1000, dimension))
    return float(np.quantile([bare(x) for x in points], 0.1) - bare.best_value())


class Problem:
    """A case's noisy objective, which counts its calls and scores a recommendation."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.calls = 0
        self._bare = cocoex.BareProblem("bbob", *case[:3])
        self._best = self._bare.best_value()
        self._size = _typical_gap(*case[:3])
        self._rng = np.random.default_rng([case.seed, case.per_dimension, 7])

    def gap(self, x: np.ndarray) -> float:
        return float(self._bare(np.clip(np.asarray(x, dtype=float), -BOX, BOX))) - self._best

    def __call__(self, x: np.ndarray) -> float:
        self.calls += 1
        gap, rng, noise = self.gap(x), self._rng, self.case.noise
        if noise == "relative":
            gap *= np.exp(0.5 * rng.standard_normal())
        elif noise == "heavy":
            gap += 0.05 * self._size * rng.standard_t(1.5)
        else:
            gap += {"low": 0.01, "high": 0.3}[noise] * self._size * rng.standard_normal()
        return float(self._best + gap)

    def score(self, x: np.ndarray) -> float:
        """The true gap at `x` over the gap at the start."""
        return float(np.clip(self.gap(x) / self.gap(np.zeros(self.case.dimension)), *SCORE_RANGE))

"""The regret benchmark's problems: BBOB's 24 functions under six kinds of noise."""

from __future__ import annotations

import functools
import itertools
from typing import NamedTuple

import cocoex
import numpy as np

NOISES = ("low", "high", "relative", "heavy")
# These have a mean of 0 and a shape that depends on x, so the typical value's optimum is elsewhere.
SKEWED = ("skewed", "losses")
DIMENSIONS = (2, 5, 10, 20)
SKEWED_DIMENSIONS, SKEWED_INSTANCE = (2, 5), 50  # the latter is counted from the split's first
BUDGETS = (100, 1000)
BOX = 5.0
SCORE_RANGE = (1e-6, 10.0)
# Each noise takes its own instance, counted from these, so the two splits share no problem.
FIRST_INSTANCE = {"tune": 1, "report": 101}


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


def cases(split: str, per_dimension: int, repeat: int = 0) -> list[Case]:
    """Every function, dimension and noise once. Each `repeat` has instances of its own."""
    first = FIRST_INSTANCE[split] + len(NOISES) * repeat
    return [
        Case(function, dimension, first + NOISES.index(noise), noise, per_dimension)
        for dimension, function, noise in itertools.product(DIMENSIONS, range(1, 25), NOISES)
    ]


def skewed_cases(split: str, per_dimension: int) -> list[Case]:
    first = FIRST_INSTANCE[split] + SKEWED_INSTANCE
    return [
        Case(function, dimension, first + SKEWED.index(noise), noise, per_dimension)
        for dimension, function, noise in itertools.product(SKEWED_DIMENSIONS, range(1, 25), SKEWED)
    ]


def subset(chosen: list[Case], dimensions: tuple[int, ...]) -> list[Case]:
    """One noise for each function and dimension, in rotation: a quarter of the cases."""
    return [
        case
        for case in chosen
        if case.dimension in dimensions
        and (case.function + DIMENSIONS.index(case.dimension)) % 4 == NOISES.index(case.noise)
    ]


@functools.cache
def _typical_gap(function: int, dimension: int, instance: int) -> float:
    """S: the 10% quantile of the gap over the box."""
    bare = cocoex.BareProblem("bbob", function, dimension, instance)
    points = np.random.default_rng(0).uniform(-BOX, BOX, (1000, dimension))
    return float(np.quantile([bare(x) for x in points], 0.1) - bare.best_value())


def _rising(x: np.ndarray) -> float:
    """From 0 to 1 along the box's first axis."""
    return float(np.clip(x[0] / BOX + 1, 0, 2)) / 2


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
        elif noise == "skewed":
            gap += self._size * _rising(x) * (rng.exponential() - 1)
        elif noise == "losses":
            rate = 0.1 * _rising(x)
            gap += self._size * (0.01 * rng.standard_normal() + 10 * ((rng.random() < rate) - rate))
        else:
            gap += {"low": 0.01, "high": 0.3}[noise] * self._size * rng.standard_normal()
        return float(self._best + gap)

    def score(self, x: np.ndarray) -> float:
        """The true gap at `x` over the gap at the start."""
        return float(np.clip(self.gap(x) / self.gap(np.zeros(self.case.dimension)), *SCORE_RANGE))

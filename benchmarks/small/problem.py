"""What every family's problems have in common: they live in the unit cube."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

Objective = Callable[[np.ndarray], float]


@dataclass
class Problem:
    """A true `loss`, whose lowest value is `best`, and a noisy `sample` of it.

    `integers` and `categories` map a coordinate to its number of values, which share it equally.
    """

    dimension: int
    loss: Objective
    sample: Callable[[np.ndarray, np.random.Generator], float]
    best: float
    integers: dict[int, int] = field(default_factory=dict)
    categories: dict[int, int] = field(default_factory=dict)
    floor: float = 1e-3  # added to a score, so that one lucky hit cannot rule a geometric mean
    known_typical: float | None = None

    @functools.cached_property
    def typical(self) -> float:
        """The median regret of a random point."""
        if self.known_typical is not None:
            return self.known_typical
        points = np.random.default_rng(0).random((200, self.dimension))
        return float(np.median([self.loss(u) for u in points])) - self.best

    def objective(self, seed: int) -> Objective:
        rng = np.random.default_rng([seed, 1])
        return lambda u: float(self.sample(np.clip(u, 0, 1), rng))

    def score(self, loss: float) -> float:
        return max(loss - self.best, 0) / self.typical + self.floor


def level(u: float, count: int) -> int:
    """Which of `count` values a coordinate stands for."""
    return min(int(u * count), count - 1)


def middle(index: int, count: int) -> float:
    """The coordinate that stands for one of `count` values."""
    return (index + 0.5) / count


def with_gaussian_noise(problem: Problem, share: float) -> Problem:
    """Give a problem noise whose deviation is a share of a random point's regret."""
    deviation = share * problem.typical
    problem.sample = lambda u, rng: problem.loss(u) + deviation * rng.standard_normal()
    return problem

"""Twelve noisy problems with constraints, each on the unit cube, and the regret of an answer.

Eight are test functions with Gaussian noise. Four are simulations, whose means are known.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import simulations
from scipy.optimize import NonlinearConstraint, minimize


@dataclass(frozen=True)
class Problem:
    """`mean(x)` and `sample(x, rng)` give the value and then the constraints, met at 0 or less.

    The constraints' `kind` is "noisy", "exact" (measured with no noise) or "known".
    """

    name: str
    kind: str
    bounds: tuple[tuple[float, float], ...]
    mean: Callable
    sample: Callable

    @property
    def dimension(self):
        return len(self.bounds)

    def _stretched(self, unit):
        low, high = np.array(self.bounds).T
        return low + np.clip(unit, 0, 1) * (high - low)

    def truth(self, unit):
        return np.array(self.mean(self._stretched(unit)), dtype=float)

    def measure(self, unit, rng):
        return np.array(self.sample(self._stretched(unit), rng), dtype=float)

    def _lowest(self, f, starts):
        limits = NonlinearConstraint(lambda x: self.truth(x)[1:], -np.inf, 0)
        bounds = [(0, 1)] * self.dimension
        found = [
            minimize(f, x, method="SLSQP", bounds=bounds, constraints=limits, tol=1e-11).x
            for x in starts
        ]
        return min((x for x in found if self.truth(x)[1:].max() < 1e-7), key=f, default=None)

    @functools.cached_property
    def optimum(self):
        starts = np.random.default_rng(0).random((20, self.dimension))
        return self._lowest(lambda x: self.truth(x)[0], starts)

    def score(self, x):
        """The regret of `x`, and whether it is truly feasible.

        An infeasible answer has the regret of the nearest feasible point, plus the difference
        between their values. So a step outside an edge costs as much as the same step inside.
        """
        (value, *limits), best = self.truth(x), self.truth(self.optimum)[0]
        if max(limits) <= 0:
            return max(value - best, 0), True
        nearest = self._lowest(lambda y: np.sum((y - x) ** 2), [x, self.optimum])
        moved = self.truth(self.optimum if nearest is None else nearest)[0]
        return max(moved - best, 0) + abs(moved - value), False


def gaussian(name, kind, bounds, mean, *noises):
    def sample(x, rng):
        values = np.array(mean(x), dtype=float)
        values[: len(noises)] += rng.normal(0, noises)
        return values

    return Problem(name, kind, tuple(bounds), mean, sample)


def gramacy(x):
    """From Gramacy and others, "Modeling an Augmented Lagrangian for Blackbox Constrained
    Optimization". It has three local minima."""
    wave = 1.5 - x[0] - 2 * x[1] - 0.5 * np.sin(2 * np.pi * (x[0] ** 2 - 2 * x[1]))
    return x.sum(), wave, x @ x - 1.5


def branin(x):
    """Branin's function in a disc that holds one of its three minima, so no edge binds."""
    valley = x[1] - 5.1 / (4 * np.pi**2) * x[0] ** 2 + 5 / np.pi * x[0] - 6
    value = valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[0]) + 10
    return value, (x[0] - 2.5) ** 2 + (x[1] - 7.5) ** 2 - 50


HEIGHTS = np.array([1, 1.2, 3, 3.2])
STEEPNESS = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
CENTRES = np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]])


def hartmann(x):
    """Hartmann's function of three variables, in a ball that cuts off its minimum."""
    peaks = np.exp(-np.sum(STEEPNESS * (x - CENTRES / 1e4) ** 2, axis=1))
    return -HEIGHTS @ peaks, np.linalg.norm(x) - 0.92


def g24(x):
    """Problem g24 of the CEC 2006 suite. The optimum is a corner of one of two regions."""
    a, b = x
    first = -2 * a**4 + 8 * a**3 - 8 * a**2 + b - 2
    return -a - b, first, -4 * a**4 + 32 * a**3 - 88 * a**2 + 96 * a + b - 36


def ellipsoid(x):
    """An ellipsoid in ten dimensions, cut by two planes."""
    signs = (-1) ** np.arange(10)
    return np.logspace(0, 1, 10) @ (x - 1) ** 2 / 10, x.mean() - 0.2, x @ signs / 10 + 0.3


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, x @ x - 1


def cantilever(x):
    """The weight of a beam of five hollow sections, under a limit on its deflection."""
    return 0.0624 * x.sum(), np.array([61, 37, 19, 7, 1]) @ x**-3.0 - 1


def allocation(x):
    """Diminishing returns from six uses of a budget, the first two of which share a cap."""
    returns = np.array([3, 2.5, 2, 1.5, 1, 0.3]) @ np.log1p(3 * x)
    return -returns, x.sum() - 2, x[0] + x[1] - 0.9


PROBLEMS = [
    gaussian("gramacy", "noisy", [(0, 1)] * 2, gramacy, 0.05, 0.05, 0.05),
    gaussian("branin", "noisy", [(-5, 10), (0, 15)], branin, 2, 2),
    gaussian("ellipsoid", "noisy", [(-3, 3)] * 10, ellipsoid, 0.5, 0.1, 0.1),
    *(Problem(s.name, "noisy", s.bounds, s.mean, s.sample) for s in simulations.ALL),
    gaussian("hartmann", "exact", [(0, 1)] * 3, hartmann, 0.1),
    gaussian("g24", "exact", [(0, 3), (0, 4)], g24, 0.1),
    gaussian("cantilever", "exact", [(1, 10)] * 5, cantilever, 0.02),
    gaussian("rosenbrock", "known", [(-1.5, 1.5)] * 2, rosenbrock, 0.1),
    gaussian("allocation", "known", [(0, 1)] * 6, allocation, 0.1),
]

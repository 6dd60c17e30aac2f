"""The generator. A problem is drawn from its family and its number, and lives in the unit cube.

Even numbers are the tuning half, and odd numbers the reporting half. A family fixes one trait, and
the others are drawn: the shape, the size, where the optimum lies, and how loud the noise is.
"""

from __future__ import annotations

import functools
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import shapes
from scipy.optimize import minimize
from shapes import Loss, Rng

Sampler = Callable[[float, np.ndarray, Rng], float]  # from the true loss and the point


@dataclass
class Problem:
    """`loss` is the true mean less the lowest, over the median of that at random points.

    `levels` is each parameter's number of values, or 0 for a real one. The user's box is `stretch`
    times the unit cube.
    """

    loss: Loss
    levels: np.ndarray
    unordered: np.ndarray
    optimum: np.ndarray
    sample: Sampler = field(default=lambda loss, u, rng: loss)
    start: np.ndarray | None = None
    stretch: float = 1.0
    paired: bool = False

    def regret(self, u: np.ndarray) -> float:
        return max(float(self.loss(u[None])[0]), 0.0)


def snap(u: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Each discrete coordinate at the middle of its value's share of the cube."""
    count = np.maximum(levels, 1)
    return np.where(levels > 0, (np.minimum(np.floor(u * count), count - 1) + 0.5) / count, u)


def _scaled(raw: Loss, levels: np.ndarray, optimum: np.ndarray, rng: Rng) -> Problem:
    lowest = raw(optimum[None])[0]
    typical = np.median(raw(snap(rng.random((200, len(levels))), levels))) - lowest
    return Problem(lambda u: (raw(u) - lowest) / typical, levels, levels < 0, optimum)


def planted(
    kinds: tuple, sizes: tuple[int, int], rng: Rng, integers: float = 0, idle: int = 0
) -> Problem:
    """A shape about a known optimum. A quarter lie inside, and a sixth wholly on the bounds."""
    d = int(rng.integers(sizes[0], sizes[1] + 1))
    shape = kinds[rng.integers(len(kinds))](d, rng)
    levels = rng.integers(3, 13, d + idle) * (rng.random(d + idle) < integers)
    pressed = rng.random(d) < rng.choice([0, 0.4, 0.7, 1], p=[0.25, 0.35, 0.25, 0.15])
    optimum = rng.uniform(0.1, 0.9, d + idle)
    optimum[:d][pressed] = rng.integers(2, size=pressed.sum())
    optimum = snap(optimum, levels)
    unit = np.median(shape(rng.random((50, d)) - optimum[:d]))
    slopes = pressed * rng.exponential(unit / d, d)  # the loss still falls where it meets a bound

    def raw(u: np.ndarray) -> np.ndarray:
        x = (u - optimum)[:, :d]
        return shape(x) + np.abs(x) @ slopes

    return _scaled(raw, levels, optimum, rng)


def response(sizes: tuple[int, int], rng: Rng) -> Problem:
    d = int(rng.integers(sizes[0], sizes[1] + 1))
    raw, tried = shapes.network(d, rng), rng.uniform(-0.3, 1.3, (5000, d)).clip(0, 1)
    starts = tried[raw(tried).argsort()[:6]]
    found = [minimize(lambda u: raw(u[None])[0], u, bounds=[(0, 1)] * d) for u in starts]
    return _scaled(raw, np.zeros(d, int), min(found, key=lambda each: each.fun).x, rng)


def switches(rng: Rng) -> Problem:
    levels = np.full(rng.integers(10, 26), 2)
    shape, optimum = shapes.interacting(len(levels), rng), snap(rng.random(len(levels)), levels)
    problem = _scaled(lambda u: shape(u - optimum), levels, optimum, rng)
    problem.unordered = levels > 0
    return problem


def categories(rng: Rng) -> Problem:
    levels = np.append(rng.integers(8, 26), rng.integers(3, 9, rng.integers(2, 4)))
    raw, every = shapes.recipe(levels, rng), (np.indices(levels).reshape(len(levels), -1).T + 0.5)
    problem = _scaled(raw, levels, (every / levels)[raw(every / levels).argmin()], rng)
    problem.unordered = levels > 0
    return problem


def training(rng: Rng) -> Problem:
    """Plateaus and cliffs, in reals and integers of which some are idle, and two categories."""
    inner = planted(shapes.FLAT, (2, 6), rng, integers=0.3, idle=int(rng.integers(5)))
    sizes = rng.integers(2, 6, 2)
    costs = [rng.permutation(np.append(0, rng.exponential(0.12, size - 1))) for size in sizes]

    def raw(u: np.ndarray) -> np.ndarray:
        first, second = np.minimum((u[:, -2:] * sizes).astype(int), sizes - 1).T
        return inner.loss(u[:, :-2]) + costs[0][first] + costs[1][second]

    best = [(each.argmin() + 0.5) / len(each) for each in costs]
    problem = _scaled(raw, np.append(inner.levels, sizes), np.append(inner.optimum, best), rng)
    problem.unordered[-2:] = True
    return problem


def _loudness(rng: Rng) -> float:
    return float(np.exp(rng.uniform(np.log(0.02), np.log(0.25))))


def additive(problem: Problem, rng: Rng) -> Problem:
    size = _loudness(rng)
    problem.sample = lambda loss, u, r: loss + size * r.normal()
    return problem


def proportional(problem: Problem, rng: Rng) -> Problem:
    size = 4 * _loudness(rng)
    problem.sample = lambda loss, u, r: loss * r.lognormal(-(size**2) / 2, size)
    return problem


def skewed(problem: Problem, rng: Rng) -> Problem:
    """A long upper tail. In half of the problems its weight depends on the point."""
    size, rate = _loudness(rng), rng.uniform(0.03, 0.15)
    tilt = rng.standard_normal(len(problem.levels)) * rng.integers(2)

    def sample(loss: float, u: np.ndarray, r: Rng) -> float:
        weight = size * (1 + np.tanh(tilt @ (u - problem.optimum)))
        jump = (r.random() < rate) * r.exponential() / rate
        return loss + size / 2 * r.normal() + weight * (jump - 1)

    problem.sample = sample
    return problem


def games(problem: Problem, rng: Rng) -> Problem:
    raw, least, span = problem.loss, rng.uniform(0.1, 0.45), rng.uniform(0.25, 0.5)
    problem.loss = lambda u: np.tanh(raw(u)) / np.tanh(1)
    problem.sample = lambda loss, u, r: float(r.random() < least + span * np.tanh(1) * loss)
    return problem


def scenarios(problem: Problem, rng: Rng) -> Problem:
    """Shared seeds, of which a few are heavy and pull the other way."""
    rate, heavy = rng.uniform(0.05, 0.2), rng.uniform(5, 40)
    tilt = rng.standard_normal(len(problem.levels)) / np.sqrt(len(problem.levels))

    def sample(loss: float, u: np.ndarray, r: Rng) -> float:
        pull, is_heavy = tilt @ (u - problem.optimum), r.random() < rate
        weight = (heavy if is_heavy else 1) / (1 + rate * (heavy - 1))
        pull *= 0.3 / rate if is_heavy else -0.3 / (1 - rate)  # which is 0 on average
        unshared = 0.05 * np.sin(r.normal(0, 999) * (1 + u.sum()))
        return weight * (1 + loss) + pull + r.normal(0, 0.3) + unshared

    problem.sample, problem.paired = sample, True
    return problem


def started(problem: Problem, rng: Rng) -> Problem:
    """From a start that is poor, or already good."""
    distance = rng.choice([0.02, 0.1, 0.6])
    problem.start = np.clip(rng.normal(problem.optimum, distance), 0, 1)
    return problem


def too_wide(problem: Problem, rng: Rng) -> Problem:
    """The box reaches far beyond the part that matters, in which the start lies."""
    raw, problem.stretch = problem.loss, float(10 ** rng.uniform(1, 4))
    problem.loss = lambda u: raw(np.minimum(u, 1)) + np.log(np.maximum(u, 1)).sum(-1)
    problem.start = rng.uniform(0.2, 0.9, len(problem.levels))
    return problem


ANY = shapes.SMOOTH + shapes.FLAT
FAMILIES: dict[str, Callable[[Rng], Problem]] = {
    "responses": lambda r: additive(response((3, 7), r), r),
    "valleys": lambda r: additive(planted(shapes.SMOOTH, (2, 8), r), r),
    "training": lambda r: additive(training(r), r),
    "basins": lambda r: additive(planted(shapes.BASINS, (2, 6), r), r),
    "designs": lambda r: additive(planted((*ANY, shapes.waves), (10, 20), r), r),
    "integers": lambda r: additive(planted((*ANY, shapes.waves), (6, 10), r, integers=0.8), r),
    "switches": lambda r: additive(switches(r), r),
    "categories": lambda r: additive(categories(r), r),
    "exact": lambda r: planted(ANY + shapes.BASINS, (2, 10), r),
    "proportional": lambda r: proportional(planted(ANY + shapes.BASINS, (2, 10), r), r),
    "skewed": lambda r: skewed(planted(ANY, (2, 6), r), r),
    "games": lambda r: games(planted(ANY, (2, 6), r), r),
    "scenarios": lambda r: scenarios(planted(shapes.SMOOTH, (1, 6), r), r),
    "started": lambda r: started(additive(planted(ANY + shapes.BASINS, (3, 10), r), r), r),
    "too wide": lambda r: too_wide(additive(planted(ANY, (2, 6), r), r), r),
}


def seed_of(family: str, number: int) -> int:
    return zlib.crc32(f"{family} {number}".encode()) % 2**30


@functools.cache
def make(family: str, number: int) -> Problem:
    return FAMILIES[family](np.random.default_rng(seed_of(family, number)))

"""Problems drawn at random, to tune on. Each has a shape, a size and a noise of its own."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from problem import Objective, Problem, level, middle, with_gaussian_noise

# A shape maps the offset from the optimum to a loss, which is 0 there and nowhere lower.
Shape = Callable[[int, np.random.Generator], Objective]
SIZES = (1, 2, 2, 3, 3, 4, 5, 6, 8, 10, 14)
NOISES = ("gaussian",) * 8 + ("relative", "relative", "heavy", "binary", "none")


def _axes(d: int, rng: np.random.Generator, condition: float) -> np.ndarray:
    turn = np.linalg.qr(rng.standard_normal((d, d)))[0] if rng.random() < 0.5 else np.eye(d)
    axes = turn * condition ** rng.uniform(-0.5, 0, d)
    return axes / np.sqrt((axes**2).sum() / 7)  # a random point is then about 1 away


def bowl(d: int, rng: np.random.Generator) -> Objective:
    axes = _axes(d, rng, rng.choice([1, 10, 100]))
    return lambda x: np.sum((x @ axes) ** 2)


def lopsided(d: int, rng: np.random.Generator) -> Objective:
    axes, skew, power = _axes(d, rng, 30), rng.normal(0, 1.2, d), rng.uniform(0.5, 1.5)
    return lambda x: np.sum((np.expm1(skew * (x @ axes)) / skew) ** 2) ** power


def valley(d: int, rng: np.random.Generator) -> Objective:
    axes, bend = _axes(d, rng, 100), rng.normal(0, 1.5, (d, d)) * np.tri(d, k=-1) / np.sqrt(d)
    return lambda x: np.sum(((x + 2 * bend @ x**2) @ axes) ** 2)


def wells(d: int, rng: np.random.Generator) -> Objective:
    count = int(rng.integers(2, 9))
    centres = np.vstack([np.zeros(d), rng.uniform(-0.6, 0.6, (count, d))])
    depths = np.append(1, rng.uniform(0.3, 0.85, count))
    widths = 0.13 * np.sqrt(d) * np.exp(rng.normal(0, 0.4, (count + 1, d)))

    def loss(x: np.ndarray) -> float:
        heights = depths * np.exp(-(((x - centres) / widths) ** 2).sum(axis=1))
        return 1 - heights.max()

    return loss


def rippled(d: int, rng: np.random.Generator) -> Objective:
    axes, power = _axes(d, rng, 5), rng.uniform(0.4, 1)
    waves, height = rng.uniform(8, 40, d), rng.uniform(0.05, 0.5)
    return lambda x: np.sum((x @ axes) ** 2) ** power + height * np.mean(1 - np.cos(waves * x))


def waves(d: int, rng: np.random.Generator) -> Objective:
    """Plane waves, each along a few parameters, whose troughs meet at the optimum."""
    directions = rng.normal(0, 4, (3 * d, d)) * (rng.random((3 * d, d)) < 1.5 / d)
    directions[:d] = np.diag(rng.uniform(3, 9, d))
    heights = rng.exponential(1, 3 * d)
    return lambda x: heights @ (1 - np.cos(directions @ x))


def mesa(d: int, rng: np.random.Generator) -> Objective:
    """A shallow valley between steep sides and a plateau, as when a model fails to learn."""
    axes, edge, steep = _axes(d, rng, 100), rng.uniform(0.3, 1.2), rng.uniform(2, 6)

    def loss(x: np.ndarray) -> float:
        squared = np.sum((x @ axes) ** 2) / edge
        return 0.2 * np.tanh(squared) + 1 - 1 / (1 + squared**steep)

    return loss


SHAPES: tuple[Shape, ...] = (bowl, lopsided, valley, wells, rippled, waves, mesa)


def _with_noise(problem: Problem, kind: str, share: float) -> Problem:
    loss, typical = problem.loss, problem.typical
    if kind == "relative":
        problem.sample = lambda u, r: loss(u) + share * (2 * loss(u) + typical / 5) * r.normal()
    elif kind == "heavy":
        problem.sample = lambda u, r: loss(u) + share * typical * r.standard_t(2) / 2
    elif kind == "binary":

        def chance(u: np.ndarray) -> float:
            return 0.2 + 0.75 * np.tanh(loss(u) / typical)

        problem = Problem(
            problem.dimension, chance, loss, 0.2, problem.integers, problem.categories
        )
        problem.sample = lambda u, r: float(r.random() < chance(u))
    else:
        with_gaussian_noise(problem, share * (kind == "gaussian"))
    return problem


def make(number: int, size: int | None = None) -> tuple[Problem, dict[str, str]]:
    """A problem and its traits. With no `size`, a fifth have idle parameters too."""
    rng = np.random.default_rng([number, 11])
    shape, noise = SHAPES[number % len(SHAPES)], str(rng.choice(NOISES))
    active = size or int(rng.choice(SIZES))
    space = str(rng.choice(["real", "real", "real", "mixed", "real" if size else "idle"]))
    if space == "idle":
        active = int(rng.integers(2, 7))
    dimension = int(rng.integers(10, 31)) if space == "idle" else active
    function, optimum = shape(active, rng), rng.uniform(0.1, 0.9, active)
    integers, categories, effects = {}, {}, []
    if space == "mixed":
        integers = {i: int(rng.integers(3, 20)) for i in range(1, active, 3)}
        for i, count in integers.items():
            optimum[i] = middle(level(optimum[i], count), count)
        for count in rng.integers(2, 6, rng.integers(1, 4)):
            # A choice has a cost, and moves the best values of the other parameters.
            costs = rng.exponential(0.3, count)
            effects.append((dimension, costs - costs.min(), rng.normal(0, 0.06, (count, active))))
            effects[-1][2][costs.argmin()] = 0
            categories[dimension], dimension = int(count), dimension + 1
    unit = np.median([function(u - optimum) for u in rng.random((50, active))])

    def loss(u: np.ndarray) -> float:
        x, cost = u[:active] - optimum, 0.0
        for i, count in integers.items():
            x[i] = middle(level(u[i], count), count) - optimum[i]
        for i, costs, shifts in effects:
            choice = level(u[i], len(costs))
            x, cost = x + shifts[choice], cost + costs[choice]
        return float(function(x) / unit + cost)

    problem = Problem(dimension, loss, lambda u, _: loss(u), 0.0, integers, categories)
    share = float(np.exp(rng.uniform(np.log(0.015), np.log(0.3))))
    traits = {"shape": shape.__name__, "noise": noise, "space": space}
    return _with_noise(problem, noise, share), traits

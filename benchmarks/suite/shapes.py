"""The landscapes of the suite. Each maps an offset from the optimum to a loss that is 0 there.

Offsets are in widths of the box, and a row of `x` is a point.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

Loss = Callable[[np.ndarray], np.ndarray]
Rng = np.random.Generator


def _axes(d: int, rng: Rng, condition: float) -> np.ndarray:
    turn = np.linalg.qr(rng.standard_normal((d, d)))[0] if rng.random() < 0.5 else np.eye(d)
    axes = turn * condition ** rng.uniform(-0.5, 0, d)
    return axes / np.sqrt((axes**2).sum() / 5)  # a random point is then about 1 away


def bowl(d: int, rng: Rng) -> Loss:
    axes = _axes(d, rng, rng.choice([1, 10, 100]))
    return lambda x: ((x @ axes) ** 2).sum(-1)


def lopsided(d: int, rng: Rng) -> Loss:
    axes, skew, power = _axes(d, rng, 30), rng.normal(0, 1.2, d), rng.uniform(0.5, 1.3)
    return lambda x: ((np.expm1(skew * (x @ axes)) / skew) ** 2).sum(-1) ** power


def ridge(d: int, rng: Rng) -> Loss:
    """A valley that bends, and may have a sharp floor."""
    axes, power = _axes(d, rng, 100), rng.choice([1.2, 2])
    bend = rng.normal(0, 1.5, (d, d)) * np.tri(d, k=-1) / np.sqrt(d)
    return lambda x: (np.abs((x + 2 * x**2 @ bend.T) @ axes) ** power).sum(-1)


def plateau(d: int, rng: Rng) -> Loss:
    """A shallow valley between steep sides and a plateau, as when a model fails to learn."""
    axes, edge, steep = _axes(d, rng, 100), rng.uniform(0.3, 1.2), rng.uniform(2, 6)

    def loss(x: np.ndarray) -> np.ndarray:
        squared = ((x @ axes) ** 2).sum(-1) / edge
        return 0.2 * np.tanh(squared) + 1 - 1 / (1 + squared**steep)

    return loss


def cliff(d: int, rng: Rng) -> Loss:
    """Gains that level off, up to an edge beyond which all is lost, as when training diverges."""
    weights, normal = rng.exponential(1, d) ** 2, rng.standard_normal(d) * (rng.random(d) < 0.4)
    normal[rng.integers(d)] = rng.choice([-1, 1])
    normal, gap = normal / np.linalg.norm(normal), rng.uniform(0.03, 0.2)
    rates = rng.uniform(1, 5, d)

    def loss(x: np.ndarray) -> np.ndarray:
        slope = np.tanh((rates * x) ** 2 / 3) @ weights / weights.sum()
        return slope + 1.5 * (x @ normal > gap)

    return loss


def wells(d: int, rng: Rng) -> Loss:
    count = int(rng.integers(2, 9))
    centres = np.vstack([np.zeros(d), rng.uniform(-0.6, 0.6, (count, d))])
    depths = np.append(1, rng.uniform(0.3, 0.85, count))
    widths = 0.15 * np.sqrt(d) * np.exp(rng.normal(0, 0.4, (count + 1, d)))
    return lambda x: 1 - (depths * np.exp(-(((x[:, None] - centres) / widths) ** 2).sum(-1))).max(1)


def rippled(d: int, rng: Rng) -> Loss:
    axes, power = _axes(d, rng, 5), rng.uniform(0.4, 1)
    rates, height = rng.uniform(8, 40, d), rng.uniform(0.05, 0.5)
    return lambda x: ((x @ axes) ** 2).sum(-1) ** power + height * (1 - np.cos(rates * x)).mean(-1)


def waves(d: int, rng: Rng) -> Loss:
    """Plane waves, each along a few parameters, whose troughs meet at the optimum."""
    directions = rng.normal(0, 3, (3 * d, d)) * (rng.random((3 * d, d)) < 1.5 / d)
    directions[:d] = np.diag(rng.uniform(2, 7, d))
    heights = rng.exponential(1, 3 * d)
    return lambda x: (1 - np.cos(x @ directions.T)) @ heights


def network(d: int, rng: Rng) -> Loss:
    """A random smooth response on the unit cube. Its optimum lies wherever it happens to."""
    first = rng.normal(0, rng.uniform(2, 4) / np.sqrt(d), (d, 16)) * rng.lognormal(0, 0.5, (d, 1))
    second, third = rng.normal(0, 0.4, (16, 8)), rng.standard_normal(8)
    shifts = rng.normal(0, 0.7, 16), rng.normal(0, 0.5, 8)
    return lambda u: np.tanh(np.tanh((u - 0.5) @ first + shifts[0]) @ second + shifts[1]) @ third


def interacting(d: int, rng: Rng) -> Loss:
    """Switches in pairs and triples that must agree, which leaves many local optima."""
    sets = [rng.choice(d, rng.choice([1, 2, 2, 2, 3]), replace=False) for _ in range(2 * d)]
    members = np.array([np.isin(np.arange(d), each) for each in sets]).T.astype(float)
    weights = rng.exponential(1, 2 * d)
    return lambda x: ((np.abs(x) > 0.25) @ members % 2) @ weights


def recipe(sizes: np.ndarray, rng: Rng) -> Loss:
    """The yield of a choice in each of a few categories, on the unit cube. Most yield little."""
    traits = [rng.standard_normal((size, 3)) * rng.uniform(0.4, 1.2) for size in sizes]

    def loss(u: np.ndarray) -> np.ndarray:
        rows = np.minimum((u * sizes).astype(int), sizes - 1).T
        chosen = np.array([each[row] for each, row in zip(traits, rows, strict=True)])
        pairs = (chosen.sum(0) ** 2 - (chosen**2).sum(0))[:, 1:].sum(1) / 2
        return -1 / (1 + np.exp(1.5 - chosen[..., 0].sum(0) / 1.5 - pairs / 5))

    return loss


SMOOTH = bowl, lopsided, ridge
FLAT = plateau, cliff
BASINS = wells, rippled, waves

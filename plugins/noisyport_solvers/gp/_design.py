"""Where to evaluate while there is no model. Each works in the box from `low` to `high`."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from noisyport import Context

TRIES = 20  # of each kind. The farthest point of very many would always lie in a corner


def latin_hypercube(context: Context, low: np.ndarray, high: np.ndarray, size: int) -> np.ndarray:
    """The one, of a few, whose points keep farthest apart and from the centre."""
    ranks = context.rng.random((TRIES, size, len(low))).argsort(axis=1)
    cubes = (ranks + context.rng.random(ranks.shape)) / size - 0.5
    norms = (cubes**2).sum(axis=2)
    apart = norms[:, None] + norms[:, :, None] - 2 * cubes @ cubes.transpose(0, 2, 1)
    apart[:, np.arange(size), np.arange(size)] = norms
    return context.snap(low + (cubes[apart.min(axis=(1, 2)).argmax()] + 0.5) * (high - low))


def gap(context: Context, low: np.ndarray, high: np.ndarray, tried: np.ndarray) -> np.ndarray:
    """The point, of a few, that is farthest from those tried."""
    points = context.snap(context.rng.uniform(low, high, (TRIES, len(low))))
    gaps = cdist(points / (high - low), tried / (high - low))
    return points[gaps.min(axis=1, initial=np.inf).argmax()]


def beside(
    context: Context, low: np.ndarray, high: np.ndarray, tried: np.ndarray, x: np.ndarray
) -> np.ndarray:
    """A random point about half as far from `x` as the nearest other one that was tried."""
    apart = (((tried - x) / (high - low)) ** 2).mean(axis=1)
    size = np.sqrt(apart[apart > 1e-12].min(initial=1)) * (high - low)
    drawn = context.rng.normal(x, np.maximum(size, context.step) / 2)
    return context.snap(np.clip(drawn, low, high)[None])[0]

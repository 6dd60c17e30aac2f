"""How `cma` and `regression` draw points: the design, and the limits on its width."""

from __future__ import annotations

import math

import numpy as np

from noisyport import Context

BLOCK = 64  # orthogonal directions at most; in high dimensions random ones are nearly so
NARROWEST = 1e-12
FLIPS = 0.4  # how many of a point's discrete coordinates differ from the centre's, at least


def mirrored_normals(rng: np.random.Generator, pairs: int, dimension: int) -> np.ndarray:
    """Standard normal rows in pairs z, -z, with the pairs orthogonal in blocks."""
    size = min(dimension, pairs, BLOCK)
    z = rng.standard_normal((-(-pairs // size), dimension, size))
    q, r = np.linalg.qr(z)
    lengths = np.copysign(np.linalg.norm(z, axis=1), r.diagonal(axis1=1, axis2=2))
    half = (q * lengths[:, None]).transpose(0, 2, 1).reshape(-1, dimension)[:pairs]
    return np.hstack([half, -half]).reshape(-1, dimension)


def least_widths(context: Context) -> np.ndarray:
    """The deviations at which integers and categories still get their neighbours tried."""
    discrete = np.count_nonzero(context.step)
    if not discrete:
        return context.step
    from scipy.special import ndtri

    return context.step / 2 / -ndtri(min(FLIPS / discrete, 0.3) / 2)


def most_widths(context: Context, centre: np.ndarray, usual: float) -> np.ndarray:
    """The widest deviations: `usual`, or more along an open axis that the search has travelled."""
    bounded = np.isfinite(context.upper - context.lower)
    return np.where(bounded, usual, np.maximum(usual, np.abs(centre - context.start) / 2))


def portion(size: int, awaited: int, paired: bool) -> int:
    """How many points to hand out, of a design of `size`, with `awaited` batches under way.

    Small portions keep asynchronous workers on the latest distribution.
    """
    return size if paired or not awaited else 2 * math.ceil(size / 12)


def quantile(values: np.ndarray, share: float) -> float:
    """An order statistic, at a fraction of the cost of `np.quantile`."""
    rank = min(int(share * len(values)), len(values) - 1)
    return float(np.partition(values, rank)[rank])

"""How much of a model's residuals is noise, and how much is the objective's not being quadratic."""

from __future__ import annotations

import math

import numpy as np

from noisyport.models.order import quantile

TOLERATED = 0.1  # the logarithm of a ratio of residual to noise that is not worth acting on
WILD = 50.0  # medians, beyond which a residual is of another kind, such as a crash
CLEAR = 2.5  # standard errors; the test is made at every fit
MIDDLE = 0.25  # the share of the points that are in the middle of the design


def tame_quantile(sizes: np.ndarray) -> float:
    """The 95% quantile of the sizes that are not wild."""
    return quantile(sizes[sizes <= (WILD * quantile(sizes, 0.5) or math.inf)], 0.95)


def noise_share(residuals: np.ndarray, keys: np.ndarray) -> tuple[float, bool]:
    """The noise's share of the residuals, and whether the rest is clearly there.

    Two evaluations of one point differ by noise alone, and those of two points by misfit too. The
    same statistic is taken of both, so the noise may have any distribution.
    """
    _, first, labels = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first[labels], kind="stable")
    steps, again = np.abs(np.diff(residuals[order])), np.diff(labels[order]) == 0
    repeats = np.flatnonzero(again)
    if not len(repeats):
        return 1.0, False
    count = min(max(8, len(repeats) // 2), len(repeats))
    if count < len(repeats):
        since = repeats[-count - 1] + 1
        steps, again = steps[since:], again[since:]
    if again.all():
        return 1.0, False
    steps = np.minimum(steps, tame_quantile(steps[~again]))
    usual = steps[~again].mean()
    if not usual > 0:
        return 1.0, False
    variation = steps[~again].std() / usual
    doubt = variation**2 / 2 + 1e-3  # repeats' worth of belief that it is all noise
    share = (steps[again].sum() / usual + doubt) / (count + doubt)
    return min(share, 1.0), -math.log(share) > TOLERATED + 2 * variation / math.sqrt(count)


def bends_away(residuals: np.ndarray, z: np.ndarray) -> bool:
    """Whether the mean near the centre is clearly not the model's.

    Where rare values count in full, a few repeats say little of the noise. But a quadratic that is
    fitted to some other bowl misses its middle, and that shows in the mean of the residuals there.
    """
    radii = np.einsum("ij,ij->j", z, z)
    middle = 1.0 * (radii <= quantile(radii, MIDDLE))
    parts = (middle - middle.mean()) * (residuals - residuals.mean())
    variance = max(parts @ parts, len(parts) * middle.var() * residuals.var())
    return bool(parts.sum() ** 2 > CLEAR**2 * variance)

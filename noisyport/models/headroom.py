"""A likely upper bound on what is left to gain near a point x.

Near its minimum a smooth function is a sum of one curve along each of its principal axes. So the
gain that is left at x is the sum of the gains along those lines through x, to which each category
adds the gain of its best choice. Functions are drawn from the Gaussian process, and the headroom is
a high quantile of their sums.

A line ends where the model is sure that it is worse than x. What lies beyond is another basin.

Two things that the model gets wrong are allowed for. It rounds off a sharp bottom, so walls that
rise like a cone's are continued down to each drawn minimum. And it takes an objective whose
effects are lost in the noise for flat. So the headroom is infinite if no point differs from x, and
has an allowance for a hidden effect until some point is plainly worse.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from noisyport.models.evidence import Evidence, Move
from noisyport.models.gaussian.surface import Surface
from noisyport.models.gaussian.window import Window

if TYPE_CHECKING:
    from noisyport.models.gaussian.fit import Fit

LEVEL = 0.95  # above the 90% that is promised, since the model is fitted to the data that chose x
DRAWS = 400
SURE = 2.0  # deviations by which a point is worse than x, where a line ends
PLAIN = 3.0  # the same, where any one of many points is to show that the objective rises
CONE = 1.5  # walls that rise by a lower power of the distance are nearer a cone than a parabola
UNSEEN = 3.0  # standard errors of a slope for each coordinate, which a flat model may have missed
STEPS = 0.5 ** np.arange(9, -1, -1)  # along a line, as shares of the way to the window's side
MOST_COORDINATES = 60  # beyond, the model's few hundred sites cannot show a slope and a curve each


def headroom(
    surface: Surface, evidence: Evidence, x: np.ndarray, feasible: Move | None = None
) -> float:
    """In the objective's units, for `x` in standard coordinates. It is infinite if unknown.

    `feasible` moves points onto the known constraints.
    """
    rows = evidence.rows().pooled()
    if not len(x):
        return 0.0
    if len(x) > MOST_COORDINATES or len(rows.ids) < 3 * len(x) + 6:
        return math.inf
    fit = surface.fit()
    if fit is None or fit.window.outside(x) > 1e-9:
        return math.inf
    x = fit.window.snap(x[None])[0]
    lines, choices = _lines(fit, x), _choices(fit.window, x)
    points = np.vstack([x, lines.reshape(-1, len(x)), *choices])
    gains = _drawn_gains(fit, feasible(points) if feasible else points)
    if not (np.abs(gains.mean(axis=1)) > SURE * gains.std(axis=1)).any():
        return math.inf
    lowest = float(fit.mean(x[None])[0])
    noise = float(fit.value(lowest + math.sqrt(fit.noise())) - fit.value(lowest))
    ends = np.cumsum([1, len(lines) * 2 * len(STEPS), *map(len, choices)])
    _, along, *among = np.split(gains, ends[:-1])
    whole = (np.linalg.norm((lines - x) / fit.window.width, axis=-1) > 0.9 * STEPS).all(axis=1)
    each_line = zip(along.reshape(*lines.shape[:3], DRAWS), whole, strict=True)
    parts = [_gain_along(*line, noise) for line in each_line] + [c.max(axis=0) for c in among]
    bound = float(np.quantile(np.sum(parts, axis=0), LEVEL))
    if not (gains.mean(axis=1) < -PLAIN * gains.std(axis=1)).any():
        bound += UNSEEN * noise * math.sqrt(len(x) / rows.counts.sum())
    return evidence.unit * bound


def _drawn_gains(fit: Fit, points: np.ndarray) -> np.ndarray:
    """How much better than the first each point is, with a column for each drawn function."""
    from scipy.linalg import lapack  # SciPy is slow to import

    found = fit.predict(points)
    # Close points make the covariance singular, which Cholesky's method bears if it may pivot.
    factor, pivots, rank, _ = lapack.dpstrf(fit.covariance(found, found), lower=1)
    root = np.tril(factor)[pivots.argsort(), :rank]
    normal = np.random.default_rng(0).standard_normal((rank, DRAWS))
    values = fit.value(found.mean[:, None] + root @ normal)
    return values[0] - values


def _gain_along(gains: np.ndarray, whole: np.ndarray, noise: float) -> np.ndarray:
    """The most that each drawn function gains on one line.

    `gains` is by side, step and draw. `whole` marks the steps that no bound has cut short.
    """
    rise, doubt = -gains.mean(axis=2), gains.std(axis=2)
    worse = rise > SURE * doubt
    near = np.where((worse.cumsum(axis=1) > worse)[..., None], -np.inf, gains).max(axis=0)
    # The bottom may lie within the first step, which then costs about as much as could be gained.
    best = np.maximum(near.max(axis=0), max(rise[:, 0].min(), 0))
    if not (step := np.flatnonzero(whole & (rise > PLAIN * doubt).all(axis=0)).max(initial=0)):
        return best
    inner, outer = rise.mean(axis=0)[step - 1 : step + 1]
    power = math.log2(outer / np.clip(inner, outer / 4, outer / 2))
    if power > CONE or outer < SURE * noise:
        return best
    distance = np.where(near.max(axis=0) > 0, STEPS[near.argmax(axis=0)], 0)
    return np.maximum(best, outer * np.minimum(distance / STEPS[step], 1) ** power)


def _choices(window: Window, x: np.ndarray) -> list[np.ndarray]:
    """For each category, x with each of its choices."""
    found = []
    for parameter in np.unique(window.parameter[window.unordered]):
        own = window.parameter == parameter
        choices = np.eye(own.sum()) * 2 - 1 if own.sum() > 1 else np.array([[-1.0], [1.0]])
        points = np.tile(x, (len(choices), 1))
        points[:, own] = choices
        found.append(window.snap(points))
    return found


def _lines(fit: Fit, x: np.ndarray) -> np.ndarray:
    """The points along the principal axes of the mean at x, by axis, side and step."""
    window = fit.window
    units = np.diag(window.width)[~window.unordered]
    if not len(units):
        return np.zeros((0, 2, len(STEPS), len(x)))
    steps, (i, j) = 0.02 * units, np.tril_indices(len(units))
    one, both = fit.mean(x + steps), fit.mean(x + steps[i] + steps[j])
    curvature = np.zeros((len(units),) * 2)
    curvature[i, j] = both - one[i] - one[j] + fit.mean(x[None])
    axes = np.linalg.eigh(curvature)[1].T @ units
    points = x + np.outer([1, -1], STEPS)[..., None] * axes[:, None, None]
    return window.snap(points.reshape(-1, len(x))).reshape(points.shape)

"""A likely upper bound on what is left to gain near a point x.

Near its minimum a smooth function is a sum of one curve along each of its principal axes. So the
gain that is left at x is the sum of the gains along those lines through x, to which each category
adds the gain of its best choice. Functions are drawn from the Gaussian process, and the headroom is
a high quantile of their sums.

A line ends where the model is sure that it is worse than x. What lies beyond is another basin.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from noisyport.models.evidence import Evidence, Move
from noisyport.models.gaussian.surface import Surface

if TYPE_CHECKING:
    from noisyport.models.gaussian.fit import Fit

LEVEL = 0.95  # above the 90% that is promised, since the model is fitted to the data that chose x
DRAWS = 400
SURE = 2.0  # deviations by which a point is worse than x, where a line ends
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
    lines = _lines(fit, x)
    points = np.vstack([x, *(ray for line in lines for ray in line)])
    found = fit.predict(feasible(points) if feasible else points)
    variances, axes = np.linalg.eigh(fit.covariance(found, found))
    normal = np.random.default_rng(0).standard_normal((len(variances), DRAWS))
    draws = found.mean[:, None] + (axes * np.sqrt(np.maximum(variances, 0))) @ normal
    values = fit.value(draws)
    gains, total, first = values[0] - values, np.zeros(DRAWS), 1
    worse = gains.mean(axis=1) < -SURE * gains.std(axis=1)
    for line in lines:
        best = np.zeros(DRAWS)
        for ray in line:
            near = slice(
                first, first + int(np.append(worse[first:][: len(ray) - 1], True).argmax()) + 1
            )
            best, first = np.maximum(best, gains[near].max(axis=0)), first + len(ray)
        total += best
    return evidence.unit * float(np.quantile(total, LEVEL))


def _lines(fit: Fit, x: np.ndarray) -> list[list[np.ndarray]]:
    """For each line, its rays from x. Each of a category's choices is a ray of one point."""
    window, lines = fit.window, []
    for parameter in np.unique(window.parameter[window.unordered]):
        own = window.parameter == parameter
        choices = np.eye(own.sum()) * 2 - 1 if own.sum() > 1 else np.array([[-1.0], [1.0]])
        points = np.tile(x, (len(choices), 1))
        points[:, own] = choices
        lines.append(list(window.snap(points)[:, None]))
    ordered = np.flatnonzero(~window.unordered)
    units = np.diag(window.width)[ordered]
    steps, signs = 0.02 * units, np.array([1, -1, -1, 1])
    corners = [x + a * steps[:, None] + b * steps for a in (1, -1) for b in (1, -1)]
    if len(ordered):
        heights = fit.mean(np.reshape(corners, (-1, len(x)))).reshape(4, len(units), len(units))
        for axis in np.linalg.eigh(np.tensordot(signs, heights, 1))[1].T @ units:
            lines.append([window.snap(x + sign * STEPS[:, None] * axis) for sign in (1, -1)])
    return lines

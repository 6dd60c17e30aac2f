"""The model of the values near the centre, and its fit.

Value i, at the point z_i, is

    y_i = m(z_i) + offset_i + error_i · hypot(1, growth · height_i) · s · e_i

- m is the quadratic of terms.py. Each kind of term has a normal prior about zero, whose variance is
  learnt from the data (MacKay, "Bayesian Interpolation").
- offset_i is shared by the points that share a seed, and is zero in a run that is not paired.
- error_i is known: it follows from a told error, or from the number of repeats.
- s is the scale of the noise, which is fitted.
- height_i is how far m(z_i) lies above the model's lowest points. Noise in proportion to the value
  grows with it, and so does misfit.
- e_i is Student's t, so that a wild value says little. Where rare values are known to move the
  mean, every e_i within their reach counts in full instead, which is least squares.

The fit alternates between weighing the values, given m, and ridge regression, given the weights.
Each value is also weighed by its nearness to the centre.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from noisyport.models.order import quantile
from noisyport.models.quadratic import terms
from noisyport.models.quadratic.misfit import WILD, bends_away, noise_share, tame_quantile
from noisyport.models.quadratic.terms import BOWL, CROSS, KINDS, SKEW, SLOPE

NU = 4.0  # degrees of freedom: robust, and still nine tenths as efficient under Gaussian noise
SCALE = 1.35  # s over the median of |e|, for that distribution
SKIRT = 0.25  # s over the 95% quantile of |e|, at least. That distribution has 0.36
GROWTHS = np.array([0, 1 / 3, 1, 3])  # from additive noise to noise that vanishes at the optimum
REACH = 30.0  # times the usual rare value, since larger ones are likely to be of its kind
WILDEST = 1e8  # typical deviations; values are clipped here, to keep the sums' precision
# The penalties by kind of term, in points' worth. At first the level and the bowl are free, and the
# skew must be proved.
FIRST_RIDGE = np.array([0, 0.1, 1, 3, 3, 100])
LEAST_RIDGE = 0.03 * FIRST_RIDGE  # for a fit through every point, which would keep them at zero
MOST_RIDGE = 3.0  # times the points; a term that is penalised more would never come back
PRIOR_TERMS = 0.5  # the weight of the prior on each penalty, in terms of the model
LEAST_FREE = 0.15  # the share of the points that is taken to be left for measuring s, at least
TINY = 1e-11  # relative; keeps the normal equations positive definite


class Neighbours(NamedTuple):
    """The evaluations that a `Quadratic` is fitted to.

    Attributes:
        z: Each one's offset from the centre as a column, in units that make its spread about 1.
        values: Their values, all finite.
        nearness: How much each counts, up to 1.
        errors: Each one's standard error, over that of a typical one.
        starts: Where each run of evaluations that shared a seed begins, or None.
        keys: A number that is equal for evaluations of one point.
    """

    z: np.ndarray
    values: np.ndarray
    nearness: np.ndarray
    errors: np.ndarray
    starts: np.ndarray | None
    keys: np.ndarray

    @property
    def _core(self) -> np.ndarray:
        """Which points are nearest. The scales are measured on these."""
        return self.nearness > self.nearness.max() / 2

    def _offsets(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray | float:
        """For each point, the weighted mean over the points that shared its seed."""
        if self.starts is None:
            return 0.0
        sums = np.add.reduceat(values * weights, self.starts, axis=-1)
        means = sums / np.maximum(np.add.reduceat(weights, self.starts), 1e-300)
        return np.repeat(means, np.diff(self.starts, append=len(weights)), axis=-1)


class Quadratic(NamedTuple):
    """A fitted quadratic about z = 0, with what is known of its errors."""

    level: float
    gradient: np.ndarray
    hessian: np.ndarray
    gradient_error: float
    hessian_error: float
    deviation: float  # of a typical value from the model
    least_deviation: float  # the same at the model's lowest points
    noise_share: float  # of that deviation. The rest is misfit
    misfit: bool  # whether the objective is clearly no quadratic here
    ridge: np.ndarray
    robust: bool  # False if rare values counted in full

    def predict(self, z: np.ndarray) -> np.ndarray:
        """Its value at each column of `z`."""
        return self.level + self.gradient @ z + np.einsum("ij,ij->j", self.hessian @ z, z) / 2


class _Solution(NamedTuple):
    coefficients: np.ndarray
    spreads: np.ndarray  # the coefficients' variances, over s²
    curvature_spread: float  # the same for a typical second derivative
    variance: float  # s²
    free: float  # the points' worth that is left for measuring it
    ridge: np.ndarray


def fit_quadratic(
    data: Neighbours,
    guess: np.ndarray | None = None,
    ridge: np.ndarray | None = None,
    tail: float = 0.0,
) -> Quadratic | None:
    """The model, or None if the values are all equal.

    `guess` and `ridge` are an earlier fit's predictions and penalties, from which a round or two
    are enough. `tail` is the size of the rare values that count in full, or 0.
    """
    d, core, points = len(data.z), data._core, data.nearness.sum()
    ridge = FIRST_RIDGE if ridge is None else ridge
    level = quantile(data.values[core], 0.5)
    deviations = np.abs(data.values - level)
    if not deviations.any():
        return None
    if not quantile(deviations[core], 0.5):  # as in a win rate: the other values are the signal
        tail = max(tail, quantile(deviations[deviations > 0], 0.25))
    reach = REACH * tail
    unit = quantile(deviations, 0.5) or quantile(deviations[deviations > 0], 0.25)
    unit = max(unit, min(reach, deviations.max()) / WILDEST)
    y = np.clip((data.values - level) / unit, -WILDEST, WILDEST)
    fitted = 0 * y if guess is None else np.clip((guess - level) / unit, -WILDEST, WILDEST)
    columns, weights, growth = terms.at(data.z), data.nearness, 0.0

    for done in range(4 if guess is None else 2 if points < 4 * len(columns) else 1):
        misses = np.abs(y - fitted - data._offsets(y - fitted, weights))
        heights = np.maximum(fitted - quantile(fitted[core], 0.02), 0)
        heights /= quantile(heights[core], 0.5) or math.inf
        if not done or guess is None:
            growth = _likeliest_growth(misses / data.errors, heights, data.nearness)
        scales = np.hypot(1, growth * heights)
        if reach:
            trust = 1.0 * (np.abs(y - data._offsets(y, weights)) <= reach / unit)
        else:
            e = misses / data.errors / scales
            trust = (NU + 1) / (NU + (e / _robust_scale(e[core])) ** 2)
        weights = data.nearness * trust / (scales * data.errors) ** 2
        if (found := _regress(data, columns, y, weights, ridge)) is None:
            return None
        solution, fitted, ridge = found, found.coefficients @ columns, found.ridge

    sigma, beta = unit * math.sqrt(solution.variance), unit * solution.coefficients
    sigma = math.hypot(sigma, tail / math.sqrt(points))  # as if with one more, where none has come
    residuals = ((y - fitted) / data.errors)[core]
    if reach:
        share, misfit = 1.0, bends_away(residuals, data.z[:, core])
    else:
        share, misfit = noise_share(residuals, data.keys[core])
    return Quadratic(
        level + beta[0],
        beta[2 : 2 + d],
        terms.hessian(beta, d),
        sigma * math.sqrt(solution.spreads[2 : 2 + d].mean()),
        sigma * math.sqrt(solution.curvature_spread),
        sigma * quantile(scales[core], 0.5),
        sigma,
        share,
        misfit,
        ridge,
        not reach,
    )


def _robust_scale(sizes: np.ndarray) -> float:
    """s from the residuals' sizes. It takes in a broad skirt, as misfit has, but nothing wild."""
    return max(SCALE * quantile(sizes, 0.5), SKIRT * tame_quantile(sizes), 1e-9)


def _likeliest_growth(misses: np.ndarray, heights: np.ndarray, nearness: np.ndarray) -> float:
    """The one of `GROWTHS` that best explains the misses' sizes. Their roots tame large ones."""
    some = slice(None, None, max(len(heights) // 1000, 1))
    scales = np.hypot(1, GROWTHS[:, None] * heights[some])
    share = nearness[some] / nearness[some].sum()
    sizes = misses[some] / scales
    sizes = np.minimum(sizes, WILD * np.median(sizes, axis=1, keepdims=True) + 1e-9)
    cost = 2 * np.log(np.sqrt(sizes) @ share + 1e-300) + np.log(scales) @ share
    return GROWTHS[cost.argmin()]


def _regress(
    data: Neighbours, columns: np.ndarray, y: np.ndarray, weights: np.ndarray, ridge: np.ndarray
) -> _Solution | None:
    """Weighted ridge regression, with two updates of the penalties. None if it is singular."""
    from scipy.linalg import lapack

    d, points, total = len(data.z), data.nearness.sum(), weights.sum()
    kinds, root = terms.kinds(d), np.sqrt(weights)
    usable = points
    if data.starts is not None:  # taking out each group's mean takes out its offset
        columns, y = columns - data._offsets(columns, weights), y - data._offsets(y, weights)
        usable *= 1 - len(data.starts) / len(y)
    left, right = columns * root, y * root
    gram, moments = left @ left.T, left @ right
    for _ in range(2):
        penalty = ridge[kinds] * total / points
        system = gram + np.diag(penalty + TINY * (gram.diagonal() + total))
        factor, failed = lapack.dpotrf(system, lower=1)
        if failed:
            return None
        inverse = lapack.dtrtri(factor, lower=1)[0]
        beta = inverse.T @ (inverse @ moments)
        spreads = np.einsum("ij,ij->j", inverse, inverse)
        determined = np.bincount(kinds, np.maximum(1 - penalty * spreads, 0), KINDS)
        free = max(usable - determined.sum(), LEAST_FREE * points, 1)
        variance = ((right - beta @ left) ** 2).sum() / free + 1e-18
        ridge = _penalties(np.bincount(kinds, beta**2, KINDS), determined, variance, total, d)
        ridge = np.clip(ridge * points / total, 1e-8, MOST_RIDGE * points)
        if points < len(kinds):
            ridge = np.maximum(ridge, LEAST_RIDGE)
        ridge[:SLOPE] = np.minimum(ridge[:SLOPE], FIRST_RIDGE[:SLOPE])
    curved = spreads[BOWL] + 1 / (gram.diagonal()[2 : 2 + d].mean() + TINY * total)
    curved += spreads[kinds == CROSS].mean() if CROSS in kinds else 0
    return _Solution(beta, spreads, curved, variance, free, ridge)


def _penalties(
    energy: np.ndarray, determined: np.ndarray, variance: float, total: float, dimension: int
) -> np.ndarray:
    """MacKay's update: for each kind, s² over the mean square of the terms that the data determine.

    The prior expects a term as large as the bowl or a slope, and a skew lost in the noise.
    """
    expected = np.full(KINDS, max(energy[BOWL], energy[SLOPE] / dimension, variance / total))
    expected[SKEW] = variance / total
    return (determined + PRIOR_TERMS) * variance / (energy + PRIOR_TERMS * expected)

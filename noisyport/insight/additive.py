"""A model for more coordinates than a Gaussian process can learn in time.

The value is a sum of one parabola for each coordinate, plus noise. Each coordinate has a normal
prior of its own on its two terms, whose variance is learnt (MacKay, "Bayesian Interpolation"), so
that those with no effect drop out. The errors ignore correlations between terms, and are rough.
"""

from __future__ import annotations

import numpy as np

from noisyport.insight.axes import Axis
from noisyport.insight.slices import Curve
from noisyport.models import Evidence
from noisyport.models.gaussian.window import Window
from noisyport.models.rare import failed

ROUNDS, STEPS = 4, 12  # of learning the priors, and of conjugate gradients in each
LEAST_PRIOR = 0.05  # of the mean prior variance, so that a coordinate can come back


class Additive:
    """Its values are in the units of the `evidence`'s, which must not all be equal."""

    def __init__(self, window: Window, evidence: Evidence) -> None:
        rows = evidence.rows()
        rows = rows.take(~failed(rows, evidence.rare_values().size > 0))
        self._window, self.ranked = window, rows.points[rows.values.argsort()[:100]]
        values = rows.values
        if rows.seeds.max() >= 0:  # a seed's offset is its rows' mean
            groups = np.unique(rows.seeds, return_inverse=True)[1]
            within = values - (np.bincount(groups, values) / np.bincount(groups))[groups]
        self._level, self.spread = evidence.unit * values.mean(), evidence.unit * values.std()
        terms = _terms(window.inward(rows.points))
        self._centres = terms.mean(axis=0)
        design = (terms - self._centres).reshape(len(values), -1)
        if paired := rows.seeds.max() >= 0 and bool(within.any()):
            sums = np.zeros((groups.max() + 1, design.shape[1]))
            np.add.at(sums, groups, design)
            design = design - (sums / np.bincount(groups)[:, None])[groups]
        y = (within if paired else values - values.mean()) / (values.std() or 1.0)
        weights, variances, noise = _regress(design, y)
        self._weights = self.spread * weights.reshape(2, -1)
        self._errors = self.spread * np.sqrt(variances).reshape(2, -1)
        self._sizes = terms.var(axis=0)
        self.noise = self.spread * noise**0.5

    def mean(self, points: np.ndarray) -> np.ndarray:
        terms = _terms(self._window.inward(points)) - self._centres
        return np.tensordot(terms, self._weights) + self._level

    def effects(self) -> np.ndarray:
        """One for each parameter that is not fixed, in proportion to the variance it causes."""
        even = np.array([[1 / 12], [1 / 180]])  # the variances of u and u² across the window
        sizes = np.where(self._window.unordered, self._sizes, even)
        each = (sizes * (self._weights / (self.spread or 1.0)) ** 2).sum(axis=0)
        return np.bincount(self._window.parameter, each)

    def along(self, x: np.ndarray, axis: Axis) -> Curve:
        window, own = self._window, axis.columns
        here = _terms(window.inward(x)[None])
        u = window.inward(x)[own] + (axis.grid - x[own]) / window.width[own]
        moves = _terms(u) - here[..., own]
        mean = self.mean(x[None]) + (moves * self._weights[:, own]).sum(axis=(1, 2))
        doubt = np.hypot.reduce((moves * self._errors[:, own]).reshape(len(u), -1), axis=1)
        return Curve(mean, mean - 2 * doubt, mean + 2 * doubt, doubt, np.ones(len(u), dtype=bool))


def _terms(u: np.ndarray) -> np.ndarray:
    """By point, power and coordinate."""
    return np.stack([u, u * u], axis=1)


def _regress(design: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The weights, their variances, and the variance of the noise, for `y` of unit spread."""
    from scipy.sparse.linalg import LinearOperator, cg

    count, size = design.shape
    norms = np.einsum("ij,ij->j", design, design)
    prior, noise = np.full(size, count / (norms.sum() or 1.0)), 0.3
    weights = np.zeros(size)
    for _ in range(ROUNDS):
        ridge = noise / prior
        system = LinearOperator((size, size), lambda w, r=ridge: (design @ w) @ design + r * w)
        scaling = LinearOperator((size, size), lambda w, r=ridge: w / (norms + r))
        weights = cg(system, y @ design, weights, maxiter=STEPS, M=scaling)[0]
        variances, determined = noise / (norms + ridge), norms / (norms + ridge)
        free = max(count - determined.sum(), count / 4)
        noise = max(float(np.sum((y - design @ weights) ** 2)) / free, 1e-6)
        prior = np.tile((weights**2 + variances).reshape(2, -1).mean(axis=0), 2)
        prior = np.maximum(prior, LEAST_PRIOR * prior.mean())
    return weights, variances, noise

"""What a Gaussian process says of each parameter.

A parameter's effect is its total Sobol index: half the mean square change in the objective when
that parameter alone is drawn again, from a point that is drawn evenly from the window (Jansen's
estimator).
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from noisyport.insight.axes import Axis
from noisyport.insight.slices import Curve
from noisyport.models import Evidence

if TYPE_CHECKING:
    from noisyport.models.gaussian.fit import Fit

PREDICTIONS = 8192  # for all the effects together, which takes about a fifth of a second
MOST_PAIRS = 512  # for one parameter, which give its share to within a few percent of itself
GOLDEN = (math.sqrt(5) - 1) / 2  # spreads pairs of values evenly over their square
RISKIER = 0.15  # the chance of a failure, above the answer's, at which a value is not as good


class Process:
    """A `fit` to the `evidence`, in the units of its values."""

    def __init__(self, fit: Fit, evidence: Evidence) -> None:
        self._fit, self._unit = fit, evidence.unit
        self._highest = float(np.nanmax(evidence.rows().values))
        lowest = float(fit.mean(fit.best[None])[0])
        noisy = fit.value(lowest + math.sqrt(fit.noise())) - fit.value(lowest)
        self.noise = 0.0 if fit.exact else self._unit * float(noisy)
        self.spread = self._unit * float(fit.value(lowest + 1) - fit.value(lowest))
        self.ranked = fit.ranked

    def _value(self, f: np.ndarray) -> np.ndarray:
        """It is no higher than the worst value seen, since the warp's inverse grows very fast."""
        return np.minimum(self._fit.value(f), self._highest)

    def mean(self, points: np.ndarray) -> np.ndarray:
        return self._unit * self._value(self._fit.mean(points))

    def effects(self) -> np.ndarray:
        """One for each parameter that is not fixed, in proportion to the variance it causes."""
        window, rng = self._fit.window, np.random.default_rng(0)
        size = int(window.parameter.max()) + 1
        count = min(PREDICTIONS // (size + 1), MOST_PAIRS)
        ranks = rng.permuted(np.tile(np.arange(count), (len(window.low), 1)), axis=1).T
        base = window.low + window.width * (ranks + 0.5) / count
        other = window.low + window.width * ((ranks * GOLDEN + 0.5) % 1)
        mixed = [np.where(window.parameter == i, other, base) for i in range(size)]
        values = [self._value(self._fit.mean(window.snap(each))) for each in [base, *mixed]]
        return np.mean((values[1:] - values[0]) ** 2, axis=1)

    def along(self, x: np.ndarray, axis: Axis) -> Curve:
        fit, own = self._fit, axis.own
        points = fit.window.snap(axis.through(x))
        found, risk = fit.predict(points), fit.risk(points)
        apart = found.variance + found.variance[own] - 2 * fit.covariance(found, found)[own]
        mean, error = self._value(found.mean), np.sqrt(found.variance)
        doubt = fit.value(found.mean[own] + np.sqrt(np.maximum(apart, 0))) - mean[own]
        columns = mean, self._value(found.mean - 2 * error), self._value(found.mean + 2 * error)
        mean, low, high, doubt = self._unit * np.array([*columns, doubt])
        return Curve(mean, low, high, doubt, risk <= risk[own] + RISKIER)

"""Where evaluations fail.

Failure, as 0 or 1, is a constant rate plus a Matern process plus noise. Of a few lengths and shares
of noise the likeliest is taken, and one of them is noise alone: failures that strike at random then
leave the search as it is.
"""

from __future__ import annotations

import itertools

import numpy as np
from scipy.linalg import cho_solve

from noisyport.models.gaussian.kernel import matern, squared_distances
from noisyport.models.gaussian.likelihood import cholesky

LENGTHS = (0.12, 0.4)  # in windows, times the root of the dimension
NOISES = (0.02, 0.4)  # shares of the variance: a sharp border, and a chance that varies
TOLERATED = 0.15  # the chance of a failure at an answer, above that of the safest point tried
EVIDENCE = 1.0  # the log-likelihood by which a map must beat a constant rate


class Risk:
    def __init__(self, points: np.ndarray, failed: np.ndarray) -> None:
        self.points, self.length, self.weights = points, 1.0, None
        self.rate, self._least = float(failed.mean()), 0.0
        if not 0 < self.rate < 1:
            return
        (n, d), y = points.shape, failed - self.rate
        apart, least = squared_distances(points, points), n / 2 * np.log(y @ y) - EVIDENCE
        for length, noise in itertools.product(LENGTHS, NOISES):
            near = matern(apart / (length**2 * d))[0]
            factor = cholesky((1 - noise) * near + noise * np.eye(n))
            weights = cho_solve((factor, True), y, check_finite=False)
            cost = n / 2 * np.log(y @ weights) + np.log(factor.diagonal()).sum()
            if cost < least:
                least, self.length, self.weights = cost, length * d**0.5, (1 - noise) * weights
        self._least = float(self(points[~failed]).min())

    def too_high(self, points: np.ndarray) -> np.ndarray:
        return self(points) > self._least + TOLERATED

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The chance of a failure, or 0 if that is the same everywhere."""
        if self.weights is None:
            return np.zeros(len(points))
        near = matern(squared_distances(points, self.points) / self.length**2)[0]
        return np.clip(self.rate + near @ self.weights, 0, 1)

"""The search distribution of CMA-ES, and its update.

Equation numbers are those of Hansen, "The CMA Evolution Strategy: A Tutorial". The diagonal form
is from Ros and Hansen, "A Simple Modification in CMA-ES Achieving Linear Time and Space
Complexity".
It is written here since `cma` must move, resize and draw from it, which libraries keep private.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from noisyport_solvers._sampling import NARROWEST


class Rates(NamedTuple):
    """The tutorial's default parameters, for a population and a dimension."""

    weights: np.ndarray
    mu_eff: float
    c_1: float
    c_mu: float
    c_c: float
    c_sigma: float
    d_sigma: float

    @classmethod
    def of(cls, population: int, d: int, diagonal: bool) -> Rates:
        raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))  # 49
        good, bad = raw[raw > 0], raw[raw < 0]
        mu_eff, mu_eff_bad = good.sum() ** 2 / (good @ good), bad.sum() ** 2 / (bad @ bad)
        faster = (d + 2) / 3 if diagonal else 1.0
        c_1 = faster * 2 / ((d + 1.3) ** 2 + mu_eff)  # 57
        c_mu = min(
            1 - c_1 - 1e-8, faster * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((d + 2) ** 2 + mu_eff)
        )  # 58
        negative = min(
            1 + c_1 / c_mu, 1 + 2 * mu_eff_bad / (mu_eff + 2), (1 - c_1 - c_mu) / (d * c_mu)
        )
        weights = np.where(raw > 0, raw / good.sum(), negative * raw / -bad.sum())  # 50 to 53
        c_sigma = (mu_eff + 2) / (d + mu_eff + 5)  # 55
        d_sigma = 1 + 2 * max(0, math.sqrt((mu_eff - 1) / (d + 1)) - 1) + c_sigma
        c_c = (4 + mu_eff / d) / (d + 4 + 2 * mu_eff / d)  # 56
        return cls(weights, mu_eff, c_1, c_mu, c_c, c_sigma, d_sigma)


class Distribution:
    """The Gaussian `mean + sigma * root @ z`, with `deviations` at first.

    Mirrored pairs partly cancel in the mean's step, which the step-size rule would read as a call
    to shrink. So it expects a step of `cancelled` times the usual length.
    """

    def __init__(
        self, mean: np.ndarray, deviations: np.ndarray, diagonal: bool, cancelled: float
    ) -> None:
        d = len(mean)
        self._diagonal, self._sigma = diagonal, float(deviations.max())
        variances = (deviations / self._sigma) ** 2
        self._covariance = variances if diagonal else np.diag(variances)
        self._expected = cancelled * math.sqrt(d) * (1 - 1 / (4 * d) + 1 / (21 * d * d))
        self.move(mean)
        self._decompose()

    def move(self, mean: np.ndarray) -> None:
        self.mean, self._path, self._sigma_path = mean.copy(), 0 * mean, 0 * mean

    def _decompose(self) -> None:
        if self._diagonal:
            self._lengths = self._root = np.sqrt(self._covariance)
            return
        variances, axes = np.linalg.eigh(self._covariance)
        self._lengths = np.sqrt(np.maximum(variances, 1e-16 * variances[-1]))
        # The symmetric root does not depend on the signs or order of the eigenvectors.
        self._root, self._inverse = (axes * self._lengths) @ axes.T, (axes / self._lengths) @ axes.T

    @property
    def deviations(self) -> np.ndarray:
        variances = self._covariance if self._diagonal else self._covariance.diagonal()
        return self._sigma * np.sqrt(np.maximum(variances, 1e-300))

    @property
    def collapsed(self) -> bool:
        shortest = self._lengths.min()
        return self._sigma * shortest < NARROWEST or self._lengths.max() > 1e7 * shortest

    def points(self, z: np.ndarray) -> np.ndarray:
        """The points that standard normal rows stand for."""
        return self.mean + self._sigma * (z * self._root if self._diagonal else z @ self._root)

    def update(
        self, points: np.ndarray, values: np.ndarray, least: np.ndarray, most: np.ndarray
    ) -> None:
        """One generation, after which each coordinate's deviation is from `least` to `most`."""
        size, d = points.shape
        weights, mu_eff, c_1, c_mu, c_c, c_sigma, d_sigma = Rates.of(size, d, self._diagonal)
        y = (points[np.argsort(values, kind="stable")] - self.mean) / self._sigma
        z = y / self._root if self._diagonal else y @ self._inverse
        # A point from an earlier distribution is pulled in to where this one could have drawn it.
        excess = np.maximum(np.linalg.norm(z, axis=1, keepdims=True) / (math.sqrt(d) + 2.5), 1)
        y, z, good = y / excess, z / excess, np.maximum(weights, 0)

        self.mean = self.mean + self._sigma * good @ y  # 41 and 42
        self._sigma_path *= 1 - c_sigma
        self._sigma_path += math.sqrt(c_sigma * (2 - c_sigma) * mu_eff) * good @ z  # 43
        length = float(np.linalg.norm(self._sigma_path)) / self._expected
        self._sigma *= math.exp(min(c_sigma / d_sigma * (length - 1), 1))  # 44
        steady = length < 1.4 + 2 / (d + 1)
        self._path = (1 - c_c) * self._path + steady * math.sqrt(
            c_c * (2 - c_c) * mu_eff
        ) * good @ y  # 45
        tamed = np.where(weights > 0, weights, weights * d / ((z * z).sum(axis=1) + 1e-12))  # 46
        self._covariance *= 1 - c_1 * (1 - (not steady) * c_c * (2 - c_c)) - c_mu * weights.sum()
        if self._diagonal:  # 47
            self._covariance += c_1 * self._path**2 + c_mu * tamed @ y**2
        else:
            self._covariance += c_1 * np.outer(self._path, self._path) + c_mu * (y.T * tamed) @ y

        self._sigma /= max((self.deviations / most).max(), 1)
        lacking = np.maximum(least**2 - self.deviations**2, 0) / self._sigma**2
        self._covariance += lacking if self._diagonal else np.diag(lacking)
        self._decompose()

"""The search distribution of the `cmaes` library. All use of its private state is here.

The library has no public way to read or move its distribution, to draw mirrored points from it, or
to change its population or learning rates. A test fails if a member that is used here goes.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from noisyport_solvers._sampling import NARROWEST

HASTE = 1.4  # times the usual learning rates of the covariance
FASTEST = 0.7  # their sum, beyond which they are not hastened
CANCELLED = 0.85  # the length of a mirrored step over a plain one, where the ranks are random


class Distribution:
    """A Gaussian that CMA-ES updates, a generation at a time."""

    def __init__(
        self, mean: np.ndarray, sigma: float, population: int, diagonal: bool, bold: bool
    ) -> None:
        from cmaes import CMA, SepCMA  # here, since it takes a second to load

        self.diagonal, self.population, self.bold = diagonal, population, bold
        self._search: Any = (SepCMA if diagonal else CMA)(mean, sigma, population_size=population)
        search = self._search
        haste = max(min(HASTE, FASTEST / (search._c1 + search._cmu)), 1)
        search._c1 *= haste
        search._cmu *= haste
        if not diagonal:  # Hansen's bound on the negative weights keeps the covariance positive
            negative = search._weights < 0
            bound = (1 - search._c1 - search._cmu) / (len(mean) * search._cmu)
            search._weights[negative] *= min(1, bound / -search._weights[negative].sum())
        # Mirrored pairs partly cancel in the mean's step, which the step-size rule reads as a call
        # to shrink. In few dimensions that ends the search early, so it is told to expect less.
        search._chi_n *= min(1 - 0.5 / max(len(mean), 2), CANCELLED if bold else 1)
        self._decompose()

    def resized(self, population: int) -> Distribution:
        other = Distribution(self.mean, self._search._sigma, population, self.diagonal, self.bold)
        for name in ("_C", "_D", "_pc", "_p_sigma", "_g", *(() if self.diagonal else ("_B",))):
            setattr(other._search, name, getattr(self._search, name))
        other._decompose()
        return other

    def _decompose(self) -> None:
        search = self._search
        if self.diagonal:
            self._lengths = self._root = search._eigen_decomposition()
        else:
            axes, self._lengths = search._eigen_decomposition()
            # The symmetric root does not depend on the signs or order of the eigenvectors.
            self._root = (axes * self._lengths) @ axes.T
            self._inverse = (axes / self._lengths) @ axes.T
            search._C = (search._C + search._C.T) / 2  # it is pickled as one triangle

    @property
    def mean(self) -> np.ndarray:
        return self._search._mean.copy()

    @property
    def deviations(self) -> np.ndarray:
        search = self._search
        return search._sigma * np.sqrt(search._C if self.diagonal else search._C.diagonal())

    @property
    def collapsed(self) -> bool:
        shortest = self._lengths.min()
        return self._search._sigma * shortest < NARROWEST or self._lengths.max() > 1e7 * shortest

    def move(self, mean: np.ndarray) -> None:
        search = self._search
        search._mean, search._pc, search._p_sigma = mean.copy(), 0 * mean, 0 * mean

    def points(self, z: np.ndarray) -> np.ndarray:
        """The points that standard normal rows stand for."""
        steps = z * self._root if self.diagonal else z @ self._root
        return self._search._mean + self._search._sigma * steps

    def update(
        self, points: np.ndarray, values: np.ndarray, least: np.ndarray, most: np.ndarray
    ) -> None:
        """One generation, after which each coordinate's deviation is from `least` to `most`."""
        search, d = self._search, points.shape[1]
        steps = points - search._mean
        # A point from an earlier distribution is pulled in to where this one could have drawn it.
        z = (steps / self._root if self.diagonal else steps @ self._inverse) / search._sigma
        excess = np.linalg.norm(z, axis=1, keepdims=True) / (math.sqrt(d) + 2.5)
        points = search._mean + steps / np.maximum(excess, 1)
        search.tell(list(zip(points, values.tolist(), strict=True)))
        search._sigma /= max((self.deviations / most).max(), 1)
        lacking = np.maximum(least**2 - self.deviations**2, 0) / search._sigma**2
        search._C += lacking if self.diagonal else np.diag(lacking)
        self._decompose()

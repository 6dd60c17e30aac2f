"""A Gaussian process, given its values at some points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from noisyport_solvers.gp._kernel import Kernel, Sites
from noisyport_solvers.gp._likelihood import cholesky


class Prediction(NamedTuple):
    """The mean and variance of f at some points, and what their covariances are made from."""

    mean: np.ndarray
    variance: np.ndarray
    sites: Sites
    white: np.ndarray


@dataclass(frozen=True)
class Posterior:
    kernel: Kernel
    sites: Sites
    whiten: np.ndarray  # the inverse of the Cholesky factor of the values' covariance
    weights: np.ndarray  # of the sites in the mean
    rise: np.ndarray  # the prior mean is x^2 . rise

    @classmethod
    def given(
        cls, kernel: Kernel, sites: Sites, factor: np.ndarray, y: np.ndarray, rise: np.ndarray
    ) -> Posterior:
        """`y` is the values less the prior mean, and `factor` that of their covariance."""
        whiten = lapack.dtrtri(factor, lower=1)[0]
        return cls(kernel, sites, whiten, whiten @ y @ whiten, rise)

    def mean(self, points: np.ndarray) -> np.ndarray:
        between = self.kernel(self.kernel.sites(points), self.sites)
        return between @ self.weights + points**2 @ self.rise

    def predict(self, points: np.ndarray) -> Prediction:
        sites = self.kernel.sites(points)
        between = self.kernel(sites, self.sites)
        white = between @ self.whiten.T
        variance = self.kernel.diagonal(sites) - np.einsum("ij,ij->i", white, white)
        mean = between @ self.weights + points**2 @ self.rise
        return Prediction(mean, np.maximum(variance, 1e-12), sites, white)

    def covariance(self, a: Prediction, b: Prediction) -> np.ndarray:
        return self.kernel(a.sites, b.sites) - a.white @ b.white.T

    def expecting(self, points: np.ndarray, noise: float) -> Posterior:
        """What it would be if these points gave just what it predicts: the same mean, surer."""
        if not len(points):
            return self
        new = self.predict(points)
        sites, white, left = new.sites, new.white, self.covariance(new, new)
        # Rounding can leave more below zero than a tiny noise makes up for.
        noise += 2 * max(-np.linalg.eigvalsh(left)[0], 0)
        corner = lapack.dtrtri(cholesky(left + noise * np.eye(len(points))), lower=1)[0]
        whiten = np.block([[self.whiten, 0 * white.T], [-corner @ white @ self.whiten, corner]])
        both = Sites(*map(np.concatenate, zip(self.sites, sites, strict=True)))
        weights = np.append(self.weights, np.zeros(len(points)))
        return Posterior(self.kernel, both, whiten, weights, self.rise)

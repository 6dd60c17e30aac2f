"""A Gaussian process, given its values at some points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from noisyport.models.gaussian.kernel import Kernel, Sites
from noisyport.models.gaussian.likelihood import cholesky


class Prediction(NamedTuple):
    """The mean and variance of f at some points, and what their covariances are made from."""

    mean: np.ndarray
    variance: np.ndarray
    sites: Sites
    white: np.ndarray


def _whitener(covariance: np.ndarray) -> np.ndarray:
    """The inverse of the Cholesky factor."""
    return lapack.dtrtri(cholesky(covariance), lower=1)[0]


@dataclass(frozen=True)
class Posterior:
    """The mean is k(u, sites) @ weights, and the variance k(u, u) - |whiten @ k(sites, u)|^2.

    The values are f + `noise`, a variance each, + an offset of variance `shared` for each label of
    `groups`.
    """

    kernel: Kernel
    sites: Sites
    whiten: np.ndarray
    weights: np.ndarray
    rise: np.ndarray | float = (
        0.0  # a prior mean of u^2 . rise, which the values were given without
    )

    @classmethod
    def given(
        cls,
        kernel: Kernel,
        points: np.ndarray,
        y: np.ndarray,
        noise: np.ndarray,
        groups: np.ndarray | None = None,
        shared: float = 0.0,
    ) -> Posterior:
        """The exact posterior, whose cost is the cube of the number of points."""
        sites = kernel.sites(points)
        covariance = kernel(sites, sites) + np.diag(noise)
        if groups is not None:
            covariance += shared * (groups[:, None] == groups)
        whiten = _whitener(covariance)
        return cls(kernel, sites, whiten, whiten @ y @ whiten)

    @classmethod
    def through(
        cls,
        chosen: np.ndarray,
        kernel: Kernel,
        points: np.ndarray,
        y: np.ndarray,
        noise: np.ndarray,
        groups: np.ndarray | None = None,
        shared: float = 0.0,
    ) -> Posterior:
        """The posterior that all the values give through f at the `chosen` points.

        What those leave unexplained of f at a point is added to its noise (Snelson and Ghahramani,
        "Sparse Gaussian Processes using Pseudo-inputs"). The cost is linear in the points.
        """
        every, sites, identity = (
            kernel.sites(points),
            kernel.sites(points[chosen]),
            np.eye(len(chosen)),
        )
        between = kernel(every, sites)
        whiten = _whitener(between[chosen] + 1e-9 * between.max() * identity)
        white = between @ whiten.T
        noise = noise + np.maximum(kernel.diagonal(every) - np.einsum("ij,ij->i", white, white), 0)
        both = np.column_stack([white, y]) / np.sqrt(noise)[:, None]
        gram = both.T @ both
        if groups is not None:  # Woodbury's identity takes out each group's offset
            order = np.argsort(groups, kind="stable")
            starts = np.flatnonzero(np.diff(groups[order], prepend=groups.min() - 1))
            sums = np.add.reduceat((both / np.sqrt(noise)[:, None])[order], starts)
            gram -= sums.T / (1 / shared + np.add.reduceat(1 / noise[order], starts)) @ sums
        root = _whitener(gram[:-1, :-1] + identity)
        left = root.T @ root  # the covariance of the whitened f at the chosen points
        explained = cholesky(identity * (1 + 1e-12) - left).T
        return cls(kernel, sites, explained @ whiten, left @ gram[:-1, -1] @ whiten)

    def mean(self, points: np.ndarray) -> np.ndarray:
        between = self.kernel(self.kernel.sites(points), self.sites)
        return between @ self.weights + (points**2 * self.rise).sum(axis=1)

    def predict(self, points: np.ndarray) -> Prediction:
        sites = self.kernel.sites(points)
        between = self.kernel(sites, self.sites)
        white = between @ self.whiten.T
        variance = self.kernel.diagonal(sites) - np.einsum("ij,ij->i", white, white)
        mean = between @ self.weights + (points**2 * self.rise).sum(axis=1)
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
        corner = _whitener(left + noise * np.eye(len(points)))
        whiten = np.block([[self.whiten, 0 * white.T], [-corner @ white @ self.whiten, corner]])
        both = Sites(*map(np.concatenate, zip(self.sites, sites, strict=True)))
        weights = np.append(self.weights, np.zeros(len(points)))
        return Posterior(self.kernel, both, whiten, weights, self.rise)

"""The hyperparameters: their prior, their likelihood, and the search for the most probable.

The warped values, brought to mean 0 and deviation 1, are f(x) + noise. f has the covariance of
`kernel`. The noise is normal, and its covariance is a sum of known patterns, each scaled:

    level     1 / count
    growth    height^2 / count      noise that grows with f's height above its lowest value
    told      stderr^2              in the warped units; its variance is near 1
    shared    1                     between the rows that shared their seeds

The warp's bend is learnt with the rest, through its Jacobian (Snelson, Rasmussen and Ghahramani,
"Warped Gaussian Processes"). Every hyperparameter is held as its logarithm.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from noisyport.models.gaussian.kernel import TERMS, Kernel, basis
from noisyport.models.gaussian.warp import Warp

# The lengths scatter about a common one as Student's t, whose tails let a few parameters matter far
# more than the rest. The common length grows as the root of the dimension, as distances do.
LENGTH, SCATTER, FREEDOM = 0.45, 0.5, 3.0
LENGTH_RANGE = (-4.5, 5.0)
# Normal priors: the mean, the deviation, and the limits of the search.
COMMON = (0.0, 1.0, *LENGTH_RANGE)  # about LENGTH sqrt(d)
ROUGH = (0.0, 1.5, -14.0, 6.0)  # the values' own variance
TREND = (-3.0, 2.5, -14.0, 6.0)  # small until the data ask for more
WAVES = (-4.5, 1.8, -14.0, 6.0)
LEVEL = (-4.0, 2.5, -20.0, 1.0)  # a deviation of 14% of the values', and anything from 1% to all
GROWTH = (-6.0, 2.5, -20.0, 1.0)
TOLD = (0.0, 0.5, -6.0, 4.0)  # told errors are believed to within a factor of about 1.6
SHARED = (-3.0, 2.5, -20.0, 1.0)
BEND = (0.0, 1.5, -5.0, 8.0)
JITTER = 1e-8  # keeps the covariance positive definite in floating point


class Hyperparameters(NamedTuple):
    kernel: Kernel
    level: float
    growth: float
    told: float
    shared: float
    bend: float


@dataclass
class Likelihood:
    """The coordinates of one `parameter` share a length, as a category's do."""

    points: np.ndarray
    values: np.ndarray
    warp: Warp  # whose bend is left to be learnt
    level: np.ndarray  # the patterns of the noise
    growth: np.ndarray
    told: np.ndarray
    groups: np.ndarray | None  # rows with one label shared their seeds
    parameter: np.ndarray  # each coordinate's, numbered from 0
    exact: bool

    def __post_init__(self) -> None:
        self.size = int(self.parameter.max()) + 1
        priors = np.array([COMMON, ROUGH, *[TREND] * 4, WAVES, LEVEL, GROWTH, TOLD, SHARED, BEND])
        priors[0, 0] += math.log(LENGTH * math.sqrt(self.size))
        if self.exact:
            priors[1 + TERMS : 3 + TERMS, 0] = -14
        self.means, self.deviations, self.limits = priors[:, 0], priors[:, 1], priors[:, 2:]

    @functools.cached_property
    def functions(self) -> np.ndarray:
        return basis(self.points)

    @functools.cached_property
    def shared(self) -> np.ndarray | None:
        return None if self.groups is None else 1.0 * (self.groups[:, None] == self.groups)

    def hyperparameters(self, theta: np.ndarray) -> Hyperparameters:
        values = np.exp(theta)
        rest = values[self.size + 1 :]
        return Hyperparameters(Kernel(values[self.parameter], rest[:TERMS]), *rest[TERMS:])

    def usual(self) -> np.ndarray:
        """The prior's mode."""
        return np.concatenate([np.full(self.size, self.means[0]), self.means])

    def quadratic(self) -> np.ndarray:
        """Those of an unwarped quadratic with little else, which no descent from `usual` finds."""
        theta, d = self.usual(), self.size
        theta[d + 1 :][:TERMS] = -7, 2, 0, 1, 0, -9
        theta[d + 1 + TERMS :][:2] = np.minimum(theta[d + 1 + TERMS :][:2], -6)
        theta[-1] = -4
        return theta

    def noise(self, hyper: Hyperparameters) -> np.ndarray:
        own = hyper.level * self.level + hyper.growth * self.growth + hyper.told * self.told
        return own + JITTER

    def factor(self, covariance: np.ndarray, hyper: Hyperparameters) -> np.ndarray:
        """The Cholesky factor of the values' covariance, given f's, which is overwritten."""
        covariance.flat[:: len(covariance) + 1] += self.noise(hyper)
        if self.shared is not None:
            covariance += hyper.shared * self.shared
        return cholesky(covariance)

    def _prior(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        d = self.size
        z, apart = (theta[d:] - self.means) / self.deviations, theta[:d] - theta[d]
        width = FREEDOM * SCATTER**2
        pulls = (FREEDOM + 1) * apart / (width + apart**2)
        gradient = np.concatenate([pulls, z / self.deviations])
        gradient[d] -= pulls.sum()
        return z @ z / 2 + (FREEDOM + 1) / 2 * np.log1p(apart**2 / width).sum(), gradient

    def cost(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus the logarithm of the posterior density, and its gradient."""
        n, d = self.points.shape
        hyper = self.hyperparameters(theta)
        warp = Warp(self.warp.knee, self.warp.unit, hyper.bend)
        y, slopes, bending = warp(self.values), warp.slope(self.values), warp.bending(self.values)
        spread = y.std()
        y, bending = (y - y.mean()) / spread, (bending - bending.mean()) / spread
        widening = y @ bending / n  # the derivative of log(spread)

        sites = hyper.kernel.sites(self.points, self.functions)
        covariance, derivatives = hyper.kernel.with_derivatives(sites)
        factor = self.factor(covariance, hyper)
        whiten = lapack.dtrtri(factor, lower=1)[0]
        white = whiten @ y
        weights = white @ whiten
        cost = white @ white / 2 + np.log(factor.diagonal() * spread / slopes).sum()

        # Equation 5.9 of Rasmussen and Williams, "Gaussian Processes for Machine Learning".
        w = (whiten.T @ whiten - weights[:, None] * weights) / 2
        own, of_kernel = w.diagonal(), derivatives(w)
        others = [
            hyper.level * own @ self.level,
            hyper.growth * own @ self.growth,
            hyper.told * own @ self.told,
            0.0 if self.shared is None else hyper.shared * np.vdot(w, self.shared),
            weights @ (bending - y * widening) + (1 - slopes).sum() + n * widening,
        ]
        prior, pulls = self._prior(theta)
        lengths = np.bincount(self.parameter, of_kernel[:d])
        return cost + prior, np.concatenate([lengths, [0], of_kernel[d:], others]) + pulls

    def improve(self, theta: np.ndarray, steps: int) -> tuple[np.ndarray, float]:
        """More probable hyperparameters, and their cost."""
        limits = [LENGTH_RANGE] * self.size + self.limits.tolist()
        options = {"maxfun": steps, "maxiter": steps, "ftol": 1e-4}
        found = minimize(
            self.cost, theta, jac=True, method="L-BFGS-B", bounds=limits, options=options
        )
        return found.x, found.fun


def cholesky(covariance: np.ndarray) -> np.ndarray:
    """The lower factor. Where rounding defeats that, the diagonal is raised until it does not."""
    for power in range(-13, 1):
        factor, failed = lapack.dpotrf(covariance, lower=1)
        if not failed:
            return factor
        covariance.flat[:: len(covariance) + 1] *= 1 + 10.0**power
    raise np.linalg.LinAlgError("the covariance is not finite")

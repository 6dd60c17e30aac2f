"""The design: the Gaussian about the centre from which points are drawn.

A wide design measures the slope best, and a narrow one keeps the objective close to a quadratic. So
an axis narrows only while its curvature stands above the noise, or while the quadratic does not
fit. Under additive noise the design therefore stays wide, and the regret falls as 1/n.
"""

from __future__ import annotations

import math

import numpy as np

from noisyport import Context
from noisyport.models import Quadratic
from noisyport_solvers._sampling import NARROWEST, least_widths, most_widths

FIRST_WIDTH, USUAL_WIDTH = 0.9, 1.1  # a box is 4 wide, so these cover it with few points clipped
SHRINK, GROW = 0.75, 1.2  # limits on one update of a width, within which old points stay of use
MISFIT_SHRINK = 0.9  # the most that a width keeps while the quadratic does not fit
# An axis narrows until its curvature is down to the larger of these multiples: of the gradient's
# error, below which a step is a guess, and of the noise over sqrt(d), where the bowl's values vary
# about as much as the noise does.
OVER_ERROR, OVER_NOISE = 2.0, 1.7
# Where rare values count, they hide misfit, so the design narrows as the gradient's error falls.
MEAN_OVER_ERROR, MEAN_OVER_NOISE = 4.0, 0.25
# Steps that agree show a valley, along which the design is stretched. The path remembers three.
MEMORY, STRETCH = 0.6, 2.0


class Design:
    """The points `centre + shape @ z`, for standard normal z. `whiten` inverts `shape`."""

    def __init__(self, context: Context) -> None:
        self._context, self._least = context, least_widths(context)
        self.centre = context.start.copy()
        self._path = np.zeros(context.dimension)  # the mean of the recent steps
        self.reset()

    @property
    def covariance(self) -> np.ndarray:
        return self.shape @ self.shape.T

    def points(self, z: np.ndarray) -> np.ndarray:
        return self.centre + z @ self.shape.T

    def locate(self, points: np.ndarray) -> np.ndarray:
        """Each point's z, as a column."""
        return self.whiten @ (points - self.centre).T

    def reset(self) -> None:
        self.reshape(np.diag((FIRST_WIDTH * self._context.width) ** 2))

    def reshape(self, covariance: np.ndarray) -> None:
        """Take this covariance, as far as the box and the integers allow."""
        covariance = covariance + np.diag(np.maximum(self._least**2 - covariance.diagonal(), 0))
        most = most_widths(self._context, self.centre, USUAL_WIDTH)[:, None]
        variances, axes = np.linalg.eigh(covariance / most / most.T)
        widths = np.sqrt(np.clip(variances, max(NARROWEST**2, 1e-14 * variances[-1]), 1))
        # The symmetric root does not depend on the signs or order of the eigenvectors.
        self.shape = most * ((axes * widths) @ axes.T)
        self.whiten = (axes / widths) @ axes.T / most.T

    def jump(self, x: np.ndarray) -> None:
        self.centre, self._path = x, 0 * x

    def advance(self, step: np.ndarray, axes: np.ndarray) -> None:
        """Move by `step`, and take the columns of `axes` as the new deviations."""
        context, d = self._context, self._context.dimension
        self.centre = np.clip(self.centre + step, context.lower, context.upper)
        self._path = MEMORY * self._path + (1 - MEMORY) * step
        length = min(float(np.linalg.norm(self.whiten @ self._path)) / math.sqrt(d), 1)
        self.reshape(axes @ axes.T + STRETCH * length / d * np.outer(self._path, self._path))


def _wanted_curvature(model: Quadratic) -> float:
    root = math.sqrt(len(model.gradient))
    if model.robust:
        noise = model.noise_share * model.least_deviation / root
        return max(OVER_ERROR * model.gradient_error, OVER_NOISE * noise)
    return max(MEAN_OVER_ERROR * model.gradient_error, MEAN_OVER_NOISE * model.deviation / root)


def width_factors(model: Quadratic, curvature: np.ndarray) -> np.ndarray:
    """By how much to change the width along each of the model's axes.

    Curvature grows as the width squared, so the fourth root goes half the way.
    """
    wanted = _wanted_curvature(model)
    factors = (wanted / (np.maximum(curvature, 0) + model.hessian_error / 2)) ** 0.25
    return np.clip(factors, SHRINK, MISFIT_SHRINK if model.misfit else GROW)

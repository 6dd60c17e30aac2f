"""The prior covariance of the objective.

With z = x / lengths, where x runs from -1/2 to 1/2 across the window, it is a sum of:

    rough     Matern 5/2 of |z - z'|            basins and bumps
    cross     (z . z')^2                        any quadratic
    bowl      |z|^2 |z'|^2                      one curvature for all the parameters
    slope     z . z'                            a plane
    squares   d (z^2 . z'^2)                    a curvature for each
    waves     cosines of each x, over its length    a curve for each, whatever the others are

each times its own variance, and a constant. All but the first let distant points inform each other,
which matters most when points are few. All share the lengths, so that a parameter with a long one
drops out of them all.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

TERMS = 6
CONSTANT = 4.0  # the variance of the level, for values of unit spread
WAVES = 10  # half-periods of the shortest cosine; finer detail is left to the rough term
WAVE_SPAN = 1.25  # in windows, so that the cosines are not all flat at its edges


def matern(squared: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The correlation at these squared distances, and minus twice its derivative in them."""
    r = np.sqrt(5 * np.maximum(squared, 0))
    decay = np.exp(-r)
    fall = (1 + r) * decay
    return fall + r * r * decay / 3, 5 / 3 * fall


def squared_distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T


def _phases(points: np.ndarray) -> np.ndarray:
    return np.pi * (points / WAVE_SPAN + 0.5)


def basis(points: np.ndarray) -> np.ndarray:
    """x, x^2 and the cosines of each coordinate, by point, function and coordinate."""
    functions = np.empty((2 + WAVES, *points.shape))
    functions[1], functions[2] = 1, np.cos(_phases(points))
    twice = 2 * functions[2]
    for k in range(3, 2 + WAVES):  # Chebyshev's recurrence, which is far quicker than cos
        functions[k] = twice * functions[k - 1] - functions[k - 2]
    functions[0], functions[1] = points, points * points
    return np.ascontiguousarray(functions.transpose(1, 0, 2))


class Sites(NamedTuple):
    """Points, in the form in which a kernel compares them."""

    z: np.ndarray
    norms: np.ndarray  # |z|^2
    features: np.ndarray  # whose products are the slope, the squares and the waves


@dataclass
class Kernel:
    lengths: np.ndarray
    variances: np.ndarray  # of the terms, in the order above

    def __post_init__(self) -> None:
        self.rough, self.cross, self.bowl, slope, squares, waves = self.variances
        heights = waves**0.5 / np.arange(1, WAVES + 1)
        sizes = np.concatenate([[slope**0.5, (squares * len(self.lengths)) ** 0.5], heights])
        self.amplitudes = sizes[:, None] / self.lengths  # of the functions of `basis`
        self.amplitudes[1] /= self.lengths

    def sites(self, points: np.ndarray, functions: np.ndarray | None = None) -> Sites:
        """`functions` is `basis(points)`, where that is at hand."""
        z = points / self.lengths
        features = self.amplitudes * (basis(points) if functions is None else functions)
        return Sites(z, (z * z).sum(axis=1), features.reshape(len(z), -1))

    def _sum(self, a: Sites, b: Sites, dots: np.ndarray, near: np.ndarray) -> np.ndarray:
        trend = self.cross * dots * dots + (self.bowl * a.norms)[:, None] * b.norms
        return self.rough * near + trend + a.features @ b.features.T + CONSTANT

    def __call__(self, a: Sites, b: Sites) -> np.ndarray:
        dots = a.z @ b.z.T
        return self._sum(a, b, dots, matern(a.norms[:, None] + b.norms - 2 * dots)[0])

    def diagonal(self, a: Sites) -> np.ndarray:
        own = np.einsum("ij,ij->i", a.features, a.features)
        return self.rough + (self.cross + self.bowl) * a.norms**2 + own + CONSTANT

    def expansion(
        self, a: Sites, weights: np.ndarray, rise: np.ndarray | float = 0.0
    ) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        """x -> x^2 . rise + the sum of weights k(x, site) + a constant, with its gradient."""
        sizes = self.amplitudes * (weights @ a.features).reshape(self.amplitudes.shape)
        linear, square = sizes[0], sizes[1] + self.bowl * (weights @ a.norms) / self.lengths**2
        square, k = square + rise, np.arange(1, WAVES + 1)[:, None]

        def function(x: np.ndarray) -> tuple[float, np.ndarray]:
            z, phases = x / self.lengths, k * _phases(x)
            apart, turned = a.z - z, self.cross * (weights * (a.z @ z)) @ a.z
            near, fall = matern((apart * apart).sum(axis=1))
            value = self.rough * weights @ near + z @ turned + x @ (linear + square * x)
            slope = (self.rough * (weights * fall) @ apart + 2 * turned) / self.lengths
            waves = np.pi / WAVE_SPAN * (k * sizes[2:] * np.sin(phases)).sum(axis=0)
            value += np.vdot(sizes[2:], np.cos(phases))
            return float(value), slope + linear + 2 * square * x - waves

        return function

    def with_derivatives(self, a: Sites) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
        """The covariance K of the sites, and a map from a symmetric W to the derivatives of
        sum(W * K) in the logarithms of the lengths and of the variances.
        """
        z, dots = a.z, a.z @ a.z.T
        near, fall = matern(a.norms[:, None] + a.norms - 2 * dots)

        def derivatives(w: np.ndarray) -> np.ndarray:
            zz, falling, crossing = z * z, self.rough * w * fall, self.cross * w * dots
            each = np.einsum("ij,ij->j", a.features, w @ a.features).reshape(-1, z.shape[1])
            bowls = self.bowl * (w @ a.norms) @ zz
            both = (z * ((falling + 2 * crossing) @ z)).sum(axis=0)
            lengths = falling.sum(axis=1) @ zz - both - 2 * bowls - each.sum(axis=0) - each[1]
            joint = [self.rough * np.vdot(w, near), np.vdot(crossing, dots), bowls.sum()]
            return np.concatenate([2 * lengths, joint, each[:2].sum(axis=1), [each[2:].sum()]])

        return self._sum(a, a, dots, near), derivatives

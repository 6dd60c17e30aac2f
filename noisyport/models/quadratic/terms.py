"""The terms of the model, in coordinates z where the design is standard normal.

    m(z) = LEVEL + BOWL |z|²/2 + Σ SLOPE_i z_i + Σ AXES_i (z_i² - |z|²/d)/2
           + Σ CROSS_ij z_i z_j + Σ SKEW_i z_i |z|²/(d + 2)

A well-adapted design sees a round bowl, so AXES and CROSS are departures from one and can be shrunk
towards zero. The cubic SKEW terms are only there to keep a lopsided bowl from biasing the slope.
"""

from __future__ import annotations

import functools

import numpy as np

KINDS = 6
LEVEL, BOWL, SLOPE, AXES, CROSS, SKEW = range(KINDS)
CROSS_UP_TO = 30  # dimensions; beyond, the d²/2 cross terms cost too much time and data
AXES_UP_TO = 200  # beyond, AXES and SKEW go too, which makes a fit about ten times quicker


@functools.cache
def _pairs(dimension: int) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.triu_indices(dimension if dimension <= CROSS_UP_TO else 0, 1)
    return rows, columns


@functools.cache
def kinds(dimension: int) -> np.ndarray:
    """The kind of each term."""
    d = dimension
    axes = d if d <= AXES_UP_TO else 0
    return np.repeat(np.arange(KINDS), [1, 1, d, axes, len(_pairs(d)[0]), axes])


def at(z: np.ndarray) -> np.ndarray:
    """A row for each term, and a column for each column of `z`."""
    d, n = z.shape
    terms = np.empty((len(kinds(d)), n))
    terms[0], terms[2 : 2 + d] = 1, z
    squares = z * z / 2
    terms[1] = squares.sum(axis=0)
    if d > AXES_UP_TO:
        return terms
    terms[2 + d : 2 + 2 * d] = squares - terms[1] / d
    row = 2 + 2 * d
    for i in range(d - 1 if d <= CROSS_UP_TO else 0):
        np.multiply(z[i], z[i + 1 :], out=terms[row : row + d - 1 - i])
        row += d - 1 - i
    terms[row:] = z * (terms[1] * 2 / (d + 2))
    return terms


def hessian(coefficients: np.ndarray, dimension: int) -> np.ndarray:
    """The model's second derivatives at z = 0."""
    kind, (rows, columns) = kinds(dimension), _pairs(dimension)
    axes = coefficients[kind == AXES] if dimension <= AXES_UP_TO else np.zeros(dimension)
    matrix = np.diag(axes - axes.mean() + coefficients[BOWL])
    matrix[rows, columns] = matrix[columns, rows] = coefficients[kind == CROSS]
    return matrix

"""A quadratic about a centre for each measured quantity, fitted to every evaluation.

At an offset u from the centre, the model of one evaluation is

    y = a + b.u + u'Cu + remainder(u) + noise

The noise has the variance s^2. The remainder is what Taylor's theorem leaves, so it grows with the
cube of the distance: it is taken for a further error, of variance s^2 (|u| / reach)^6. The entries
of C come from a normal distribution about 0, which makes a ridge. The reach and the ridge are
chosen by their marginal likelihood. So a noisy linear quantity is averaged over the whole run, and
an exact, curved one is read from the nearest points. A noisy constraint's error also allows for a
remainder that is smooth, and so does not average out.
"""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from noisyport._engine.measured.table import Table

FULL_UP_TO, SQUARES_UP_TO = 12, 100  # dimensions in which C is full, and in which it is diagonal
MAX_DIMENSION = 300  # beyond, a fit would take seconds
REACHES = 8  # that are tried, from within the nearest points to beyond the furthest
RIDGES = 10.0 ** np.arange(-10, 7)  # that are tried, in units of the reach
FLAT = 1e-9  # the ridge on a and b, which only matters along a direction that no point has taken
EXACT = 1e-13  # the least noise, as a share of the values, which is a little above their rounding
# Twice the log-likelihood that a constraint gives up for a shorter reach or a lighter ridge. The
# likeliest model smooths too much for its error to hold, since the remainder is no true noise.
PRUDENCE = 2.0
# The size of a smooth remainder, over the size that the residuals show. They miss the part that the
# quadratic has taken up, which is the part that misleads.
HIDDEN = 2.0
DIRECTIONS = 24  # of that remainder; more would only make its size more even


@functools.cache
def _pairs(dimension: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(dimension, 1)


@functools.cache
def _directions(dimension: int) -> np.ndarray:
    """As columns, each as long as a vector of normal numbers is on average."""
    drawn = np.random.default_rng(0).standard_normal((dimension, DIRECTIONS))
    sixth = dimension * (dimension + 2) * (dimension + 4)
    return drawn / np.linalg.norm(drawn, axis=0) * sixth ** (1 / 6)


def _features(u: np.ndarray) -> np.ndarray:
    """A row for each offset: 1, the offset, its squares and its products."""
    d, columns = u.shape[1], [np.ones((len(u), 1)), u]
    if d <= SQUARES_UP_TO:
        columns.append(u * u)
    if d <= FULL_UP_TO:  # the root of 2 makes the ridge the same in every direction
        columns.append(math.sqrt(2) * u[:, _pairs(d)[0]] * u[:, _pairs(d)[1]])
    return np.hstack(columns)


def _slope(coefficients: np.ndarray, u: np.ndarray) -> np.ndarray:
    """The gradient of `_features(u) @ coefficients`."""
    d = len(u)
    slope = coefficients[1 : 1 + d]
    if d <= SQUARES_UP_TO:
        slope = slope + 2 * coefficients[1 + d : 1 + 2 * d] * u
    if d <= FULL_UP_TO:
        upper = np.zeros((d, d))
        upper[_pairs(d)] = math.sqrt(2) * coefficients[1 + 2 * d :]
        slope = slope + (upper + upper.T) @ u
    return slope


def _remainder(u: np.ndarray) -> np.ndarray:
    """Its variance over the noise's, at offsets in units of the reach."""
    return np.minimum(np.einsum("ij,ij->i", u, u), 1e30) ** 3


class Fit(NamedTuple):
    """One quantity's model. Within it, offsets are in units of `reach` and values of `unit`."""

    centre: np.ndarray
    reach: float
    unit: float
    coefficients: np.ndarray
    noise: float  # its variance
    # Of the coefficients, by the model and by the residuals. An error is the larger of the two.
    covariances: tuple[np.ndarray, np.ndarray]

    def estimate(
        self, points: np.ndarray, means: np.ndarray, counts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean at each point, and its standard error.

        A point's own `counts` evaluations, if any, show how large the remainder is there.
        """
        u = (points - self.centre) / self.reach
        features, remainder = _features(u), _remainder(u)
        fitted = np.maximum(*(((features @ c) * features).sum(axis=1) for c in self.covariances))
        trust = 1 / (1 + counts * remainder)  # in the quadratic, against the point's own mean
        mean = trust * self.unit * (features @ self.coefficients)
        variance = trust**2 * np.abs(fitted) + trust * self.noise * remainder
        return mean + (1 - trust) * np.nan_to_num(means), self.unit * np.sqrt(variance)

    def bound(
        self, point: np.ndarray, errors: float, origin: np.ndarray | None = None
    ) -> tuple[float, np.ndarray]:
        """The mean at a new point plus so many standard errors, and the gradient of that.

        With an `origin`, it is the same for the change from there.
        """
        u = (point - self.centre) / self.reach
        features, square, least = _features(u[None])[0], float(u @ u), 0.0
        if origin is not None:
            features = features - _features((origin - self.centre)[None] / self.reach)[0]
            least = 1e-6  # which rounds off the error's corner at the origin
        pull = max((each @ features for each in self.covariances), key=features.dot)
        error = math.sqrt(abs(pull @ features) + self.noise * (square**3 + least)) or 1.0
        slope = _slope(self.coefficients + errors * pull / error, u)
        slope = slope + errors * 3 * self.noise * square**2 * u / error
        value = features @ self.coefficients + errors * error
        return self.unit * value, self.unit * slope / self.reach


class _Weighted:
    """The least-squares problem at one reach, factored so that each ridge costs little."""

    def __init__(self, table: Table, centre: np.ndarray, reach: float) -> None:
        u, self.reach, self.table = (table.points - centre) / reach, reach, table
        self.weights, self.features = 1 / (1 / table.counts + _remainder(u)), _features(u)
        self.linear = linear = 1 + len(centre)
        size = self.features.shape[1]
        rows = np.hstack([self.features, table.means]) * np.sqrt(self.weights)[:, None]
        flat = np.diag(math.sqrt(FLAT) * (np.arange(rows.shape[1]) < linear))
        triangle: Any = np.linalg.qr(np.vstack([rows, flat]), mode="r")
        self.top = triangle[:linear]
        # What the linear terms leave of the quadratic ones, and of the values.
        left, self.singular, self.right = np.linalg.svd(triangle[linear:size, linear:size])
        self.along = left.T @ triangle[linear:size, size:]
        within = ((table.values - table.means[table.rows]) ** 2).sum(axis=0)
        left_over = (triangle[size:, size:] ** 2).sum(axis=0) + within

        # By ridge and column: the noise's variance, and -2 log(marginal likelihood) + a constant.
        freedom = len(table.rows) - linear
        shares = RIDGES[:, None] / (RIDGES[:, None] + self.singular**2)
        self.noises = (shares @ self.along**2 + left_over) / freedom + EXACT**2
        self.scores = (
            freedom * np.log(self.noises)
            - np.log(shares).sum(axis=1, keepdims=True)
            - np.log(self.weights).sum()
            + 2 * np.log(np.abs(self.top.diagonal())).sum()
            + 2 * len(centre) * math.log(reach)
        )

    def solve(self, column: int, ridge: float) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients, and a root of their covariance under noise of variance 1."""
        linear, size = self.linear, self.features.shape[1]
        inverse, scales = np.linalg.inv(self.top[:, :linear]), np.sqrt(self.singular**2 + ridge)
        root = np.zeros((size, size))
        root[:linear, :linear], root[linear:, linear:] = inverse, self.right.T / scales
        root[:linear, linear:] = -inverse @ self.top[:, linear:size] @ root[linear:, linear:]
        shrunk = self.singular / scales * self.along[:, column]
        return root @ np.append(self.top[:, size + column], shrunk), root

    def bias(self, root: np.ndarray) -> np.ndarray:
        """The coefficients' covariance from a remainder that is smooth, under noise of variance 1.

        Unlike noise, that does not average out. It is taken for a random cubic: a sum of cubes of
        the offset along a few directions.
        """
        cubes = (self.features[:, 1 : self.linear] @ _directions(self.linear - 1)) ** 3
        pulls = root @ (root.T @ (self.features.T @ (self.weights[:, None] * cubes)))
        return pulls @ pulls.T / (15 * DIRECTIONS)  # a normal number's sixth moment is 15

    def sandwich(self, column: int, coefficients: np.ndarray, root: np.ndarray) -> np.ndarray:
        """The coefficients' covariance as the residuals show it: White's, clustered by seed.

        It still holds where the noise is louder in some places, or shared between paired points.
        """
        table, whitened = self.table, (self.features @ root)[self.table.rows]
        weights = (self.weights / table.counts)[table.rows]
        leverage = np.minimum(weights * np.einsum("ij,ij->i", whitened, whitened), 0.9)
        residuals = table.values[:, column] - (self.features @ coefficients)[table.rows]
        pulls = whitened * (weights * residuals / np.sqrt(1 - leverage))[:, None]
        if (seeds := table.seeds.max() + 1) < len(pulls):
            pulls = np.column_stack([np.bincount(table.seeds, each) for each in pulls.T])
            pulls *= seeds / max(seeds - 2, 1)  # few clusters understate it
        return root @ (pulls.T @ pulls) @ root.T


def fit(table: Table, centre: np.ndarray, noisy: np.ndarray) -> list[Fit] | None:
    """A model for each of the table's columns, or None if there are too few points for one.

    `noisy` marks the columns that have shown noise.
    """
    d, distances = len(centre), np.linalg.norm(table.points - centre, axis=1)
    if len(distances) < 2 or len(table.rows) < d + 4 or d > MAX_DIMENSION:
        return None
    units = np.abs(table.values).max(axis=0)
    units[units == 0] = 1
    offsets = table.means[distances.argmin()] / units
    table = table._replace(
        means=table.means / units - offsets, values=table.values / units - offsets
    )
    nearest = np.sort(distances)[min(d + 1, len(distances) - 1)]
    reaches = np.geomspace(nearest / 8 + 1e-9, 3 * distances.max() + 1e-9, REACHES)
    problems = [_Weighted(table, centre, reach) for reach in reaches.tolist()]

    fits = []
    for column, unit in enumerate(units.tolist()):
        slack = PRUDENCE if column else 0.0
        by_reach = np.array([problem.scores[:, column].min() for problem in problems])
        problem = problems[_first_within(by_reach, slack)]
        ridge = _first_within(problem.scores[:, column], slack)
        coefficients, root = problem.solve(column, RIDGES[ridge])
        noise = float(problem.noises[ridge, column])
        covariances = noise * root @ root.T, problem.sandwich(column, coefficients, root)
        if column and noisy[column]:  # an exact constraint is settled by an evaluation
            bias = HIDDEN**2 * noise * problem.bias(root)
            covariances = covariances[0] + bias, covariances[1] + bias
        coefficients[0] += offsets[column]
        fits.append(Fit(centre, problem.reach, unit, coefficients, noise, covariances))
    return fits


def _first_within(scores: np.ndarray, slack: float) -> int:
    return int((scores <= scores.min() + slack).argmax())

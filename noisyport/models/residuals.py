"""Separates the noise from the objective, among the evaluations nearest to a point.

The model is  value = polynomial(offset) + error,  where the error has Cauchy's tails, so that a
rare value does not bend the fit, and a scale that may grow with the distance, so that the fit
gives way far out if the objective is no polynomial. It is fitted by reweighted least squares.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

MAX_TERMS = 70  # a full quadratic in 10 dimensions, which bounds the time
ROUNDS = 8  # of reweighting; 10 found no more tails in trials
SHELL, MAX_SHELLS = 9, 24  # evaluations at about one distance, which share a scale
WIDTH = 3  # of Cauchy's weights, in median errors; about 93% efficient under Gaussian noise
RIM = 4  # the outermost evaluations, which have too few beyond them to show that the model holds
EXACT = 1e-7  # of the values' spread: the error of the normal equations themselves


class Nearby(NamedTuple):
    """Evaluations in order of their distance from a point."""

    offsets: np.ndarray  # each coordinate in units of its own spread
    distances: np.ndarray
    values: np.ndarray  # less their median, and in units of `unit`
    points: np.ndarray  # the row of each point's first evaluation, which its repeats share
    order: np.ndarray  # the row that each came from
    unit: float

    @property
    def modest(self) -> bool:
        """Beyond these sizes a fit would overflow, and no mean of such values says much."""
        return bool(np.abs(self.values).max() < 1e100 and self.distances.max() < 1e25)

    def nearest(self, count: int) -> Nearby:
        offsets, distances, values, points, order = (column[:count] for column in self[:-1])
        return Nearby(offsets, distances, values, points, order, self.unit)

    def repeats(self) -> np.ndarray:
        """The differences between successive values of one point, which are noise for certain."""
        order = np.argsort(self.points, kind="stable")
        return np.diff(self.values[order])[np.diff(self.points[order]) == 0]


class Residuals(NamedTuple):
    """What a fit leaves of each value."""

    errors: np.ndarray
    scale: float  # the median size of the errors nearest the point
    doubts: np.ndarray  # how large each error could be from the body of the noise and from misfit
    terms: int
    exact: bool  # whether most errors are mere rounding


def nearby(offsets: np.ndarray, values: np.ndarray, points: np.ndarray) -> Nearby:
    offsets = offsets[:, np.ptp(offsets, axis=0) > 0]
    sizes = np.abs(offsets)
    spread = _upper_quartile(sizes)
    offsets = offsets / np.where(spread > 0, spread, sizes.max(axis=0))
    distances = np.linalg.norm(offsets, axis=1)
    order = np.argsort(distances, kind="stable")
    values = values - np.sort(values)[len(values) // 2]
    unit = _spread(values)
    return Nearby(
        offsets[order], distances[order], values[order] / unit, points[order], order, unit
    )


def fit(near: Nearby) -> Residuals:
    count, distances = len(near.values), near.distances
    values = near.values - np.median(near.values)
    terms, spread = _terms(near.offsets, len(np.unique(near.points))), _spread(values)
    shells = min(max(count // SHELL, 1), MAX_SHELLS)
    members = np.linspace(0, count - count // shells, shells).round().astype(int)[:, None]
    members, shell = members + np.arange(count // shells), np.arange(count) * shells // count

    # The first fit leans on the near points and the ordinary values.
    weights = 1 / (1 + (distances / _spread(distances)) ** 4) / (1 + (values / spread / 4) ** 2)
    for _ in range(ROUNDS):
        weighted = terms * np.sqrt(weights)[:, None]
        influence = terms @ _inverse(weighted.T @ weighted)
        variances = np.einsum("ij,ij->i", influence, terms)  # of the fit, where the weight is 1
        errors = values - influence @ ((weights * values) @ terms)
        errors /= np.sqrt(np.clip(1 - weights * variances, 1e-3, 1))  # a value pulls the fit to it
        sizes = np.abs(errors)
        scale = max(float(_median(sizes[: max(count // 2, 20)])), EXACT * spread)
        scales = np.maximum(_median(sizes[members]), scale)
        relative = (scale / scales[shell]) ** 2
        weights = relative / (1 + (errors / (WIDTH * scales[shell])) ** 2)

    # Misfit does not shrink on the way out, and past the rim it may grow as a cubic does.
    typical = np.maximum(np.quantile(sizes[members], 0.6, axis=1), scale)
    beyond = np.maximum(distances / (distances[-RIM] or distances[-1] or 1.0), 1) ** 3
    doubts = np.maximum.accumulate(typical)[shell] * beyond * np.sqrt(1 + variances * relative)
    if (centre := distances == 0).any():  # it was chosen, so its mean may be unlike the rest
        errors[centre] -= np.median(errors[centre])
    return Residuals(
        errors, scale, doubts, terms.shape[1], bool(np.median(sizes) <= EXACT * spread)
    )


def _inverse(gram: np.ndarray) -> np.ndarray:
    """Taken with every term at one size, where a trace of a ridge keeps it from being singular."""
    lengths = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1.0))
    sizes = np.outer(lengths, lengths)
    return np.linalg.inv(gram / sizes + 1e-12 * np.eye(len(gram))) / sizes


def _terms(offsets: np.ndarray, points: int) -> np.ndarray:
    """The richest polynomial that this many different points can support, with some to spare."""
    size = offsets.shape[1]
    full, squares = (size + 1) * (size + 2) // 2, offsets**2
    radial = squares.sum(axis=1)
    if full <= min(points / 2.5, MAX_TERMS):
        first, second = np.triu_indices(size)
        terms = [offsets, offsets[:, first] * offsets[:, second]]
        if full + 2 * size <= min(points / 6, MAX_TERMS):
            terms += [squares * offsets, squares**2]
    elif 2 * size + 1 <= min(points / 2, MAX_TERMS):
        terms = [offsets, squares]
    elif size + 2 <= min(points / 2, MAX_TERMS):
        terms = [offsets, radial]
    else:
        terms = [radial]
    return np.column_stack([np.ones(len(offsets)), *terms])


def _median(sizes: np.ndarray) -> np.ndarray:
    """Along the last axis. numpy's own takes longer than a whole round of a small fit."""
    ordered, count = np.sort(sizes), sizes.shape[-1]
    return (ordered[..., count // 2] + ordered[..., (count - 1) // 2]) / 2


def _upper_quartile(sizes: np.ndarray) -> np.ndarray:
    return np.sort(sizes, axis=0)[3 * (len(sizes) - 1) // 4]


def _spread(deviations: np.ndarray) -> float:
    """A size for the ordinary deviations that is above 0, even if most of them are not."""
    sizes = np.abs(deviations)
    return float(_upper_quartile(sizes) or 1e-6 * sizes.max() or 1.0)

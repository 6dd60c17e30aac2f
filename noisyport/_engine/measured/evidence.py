"""The evaluations that measured constraints are modelled from."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

DIGITS = 12  # of a coordinate; a point that comes again may have been rounded on its way
ROUNDING = 1e-10  # of a quantity's size: a smaller difference at one point is not noise


class Table(NamedTuple):
    """Column 0 of `means` and `values` is the objective, and the others are the constraints."""

    points: np.ndarray  # each distinct point once
    counts: np.ndarray
    means: np.ndarray
    rows: np.ndarray  # each evaluation's point
    seeds: np.ndarray  # each evaluation's seed, as a label from 0 up
    values: np.ndarray


def _keys(points: np.ndarray) -> list[bytes]:
    return [point.tobytes() for point in points.round(DIGITS) + 0.0]


class Evidence:
    """The latest `most` evaluations that succeeded, at points in the solvers' coordinates.

    `noisy` marks the columns in which some point has given two values.
    """

    def __init__(self, constraints: int, most: int) -> None:
        self.count = 0  # of all the evaluations, the forgotten ones too
        self.noisy = np.zeros(1 + constraints, dtype=bool)
        self._most = most
        self._clear()

    def _clear(self) -> None:
        self._index: dict[bytes, int] = {}
        self._points: list[np.ndarray] = []
        self._firsts: list[int] = []  # each point's first evaluation
        self._counts: list[int] = []
        self._means: list[np.ndarray] = []
        self._evaluations: list[tuple[int, int, np.ndarray]] = []  # point, seed and values
        self._table: Table | None = None

    def add(self, points: np.ndarray, seeds: Any, values: np.ndarray) -> None:
        """Evaluations with the same seed may share their noise. With no `seeds`, none do."""
        finite = np.isfinite(values).all(axis=1)
        good = np.flatnonzero(finite)
        seeds = -self.count - finite.cumsum() if seeds is None else np.asarray(seeds)
        self.count += len(good)
        good = good[-self._most :]
        if len(self._evaluations) + len(good) > 1.5 * self._most:
            old = self._evaluations[len(self._evaluations) + len(good) - self._most :]
            places = np.array([self._points[row] for row, _, _ in old]).reshape(-1, points.shape[1])
            self._clear()
            self._keep(places, [seed for _, seed, _ in old], [found for _, _, found in old])
        self._keep(points[good], seeds[good].tolist(), list(values[good]))

    def _keep(self, points: np.ndarray, seeds: list[int], values: list[np.ndarray]) -> None:
        self._table = None
        for point, key, seed, found in zip(points, _keys(points), seeds, values, strict=True):
            row = self._index.setdefault(key, len(self._points))
            if row == len(self._points):
                self._points.append(point)
                self._firsts.append(len(self._evaluations))
                self._counts.append(1)
                self._means.append(found)
            elif seed == self._evaluations[self._firsts[row]][1]:
                continue  # the same point with the same seed says nothing new
            else:
                half_change = found / 2 - self._means[row] / 2
                size = np.maximum(np.abs(found), np.abs(self._means[0]))
                self.noisy |= np.abs(half_change) > ROUNDING * size
                self._counts[row] += 1
                self._means[row] = self._means[row] + half_change / (self._counts[row] / 2)
            self._evaluations.append((row, seed, found))

    def at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's means and number of evaluations. They are NaN and 0 for a new point."""
        rows, unknown = [self._index.get(key) for key in _keys(points)], np.nan * self.noisy
        means = [unknown if row is None else self._means[row] for row in rows]
        counts = [0 if row is None else self._counts[row] for row in rows]
        return np.array(means).reshape(len(points), len(unknown)), np.array(counts)

    @property
    def tied(self) -> np.ndarray:
        """The columns whose values often tie, as counts do, so that a repeat may agree by luck."""
        return np.array([2 * len(set(each)) < len(each) for each in self.table.means.T.tolist()])

    @property
    def exact(self) -> np.ndarray:
        """The columns that a repeat has shown to have no noise."""
        return ~self.noisy & ~self.tied & (len(self._evaluations) > len(self._points))

    @property
    def table(self) -> Table:
        """There must have been an evaluation."""
        if self._table is None:
            rows, seeds, values = map(np.array, zip(*self._evaluations, strict=True))
            points, counts, means = map(np.array, (self._points, self._counts, self._means))
            labels = np.unique(seeds, return_inverse=True)[1]
            self._table = Table(points, counts, means, rows, labels, values)
        return self._table

"""A bounded store of evaluations, for solvers that learn from more than their latest batch."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from noisyport import Results
from noisyport_solvers._sampling import quantile

LARGEST = 1e100  # units; squares and their sums stay finite


class Rows(NamedTuple):
    """Evaluated points, oldest first."""

    values: np.ndarray  # in the archive's unit, and NaN where every evaluation failed
    counts: np.ndarray
    errors: np.ndarray  # as told, or NaN
    groups: np.ndarray  # consecutive rows with one label shared their seeds, in a paired run
    tags: np.ndarray  # whatever the caller gave
    points: np.ndarray

    def take(self, chosen: np.ndarray | slice) -> Rows:
        return Rows(*(column[chosen] for column in self))


class Archive:
    """Keeps about `most` rows. Values are in a unit of the first ones' size, so none overflows."""

    def __init__(self, dimension: int, snap: Callable[[np.ndarray], np.ndarray], most: int) -> None:
        self._snap, self.most = snap, most
        self._unit = 0.0  # until a value other than 0 has come
        self._table = np.zeros((0, 5 + dimension))
        self._new: list[np.ndarray] = []
        self._waiting = self._groups = 0

    @property
    def unit(self) -> float:
        return self._unit or 1.0

    def add(self, results: Results, tags: np.ndarray | float = 0) -> None:
        mean, good = results.mean, results.count > 0
        if not self._unit and (sizes := np.abs(mean[good & (mean != 0)])).size:
            self._unit = quantile(sizes, 0.25)  # low, since a penalty may be among the first
        unit = self.unit
        rows = np.empty((len(mean), self._table.shape[1]))
        rows[:, 0] = np.where(good, np.clip(mean / unit, -LARGEST, LARGEST), np.nan)
        rows[:, 1] = np.maximum(results.count, 1)
        rows[:, 2] = np.nan if results.stderr is None else results.stderr / unit
        rows[:, 3] = self._groups + 1
        if results.group is not None:
            rows[1:, 3] += np.cumsum(np.diff(results.group) != 0)
        rows[:, 4], rows[:, 5:] = tags, self._snap(results.points)
        self._groups = int(rows[-1, 3])
        self._new.append(rows)
        self._waiting += len(mean)
        if self._waiting > self.most:
            self._table = self._joined()[-2 * self.most :]

    def _joined(self) -> np.ndarray:
        if self._new:
            self._table, self._new, self._waiting = np.vstack([self._table, *self._new]), [], 0
        return self._table

    @property
    def rows(self) -> Rows:
        table = self._joined()
        values, counts, errors, groups, tags = table[:, :5].T
        return Rows(values, counts, errors, groups, tags, table[:, 5:])

    def take_over(self, other: Archive) -> None:
        """Begin with another's latest rows."""
        self._unit, self._groups = other._unit, other._groups
        self._table = other._joined()[-self.most :]

    def keep(self, worth: np.ndarray, count: int) -> None:
        """Forget all but the `count` rows of most worth, and the later of equals."""
        self._table = self._joined()[np.sort(np.argsort(worth, kind="stable")[-count:])]

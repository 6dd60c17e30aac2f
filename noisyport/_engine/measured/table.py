"""The evidence as the models of measured constraints read it: by point, and with every output."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from noisyport.models import Evidence, Rows
from noisyport.models.rows import keys_of


class Table(NamedTuple):
    """Column 0 of `means` and `values` is the objective, and the others are the constraints."""

    points: np.ndarray  # each distinct point once
    counts: np.ndarray
    means: np.ndarray
    rows: np.ndarray  # each evaluation's point
    seeds: np.ndarray  # each evaluation's seed, as a label from 0 up
    values: np.ndarray


def _table(rows: Rows) -> Table:
    """The same point with the same seed says nothing new, and is taken once."""
    pairs = rows.keys + rows.seeds.astype(np.uint64)
    rows = rows.take(np.sort(np.unique(pairs, return_index=True)[1]))
    _, first, labels = np.unique(rows.keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    first, labels = first[order], np.argsort(order)[labels]
    counts, means = np.bincount(labels, rows.counts), rows.outputs[first]
    shares = (rows.counts / counts[labels])[:, None]
    np.add.at(means, labels, 2 * shares * (rows.outputs / 2 - means[labels] / 2))
    seeds = np.unique(rows.seeds, return_inverse=True)[1]
    return Table(rows.places[first], counts, means, labels, seeds, rows.outputs)


class Measured:
    """A view of the evaluations that succeeded and came with their constraints."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._count = self._counted = 0
        self._cached: tuple[int, Table] | None = None

    def _rows(self, since: int = 0) -> Rows:
        rows = self._evidence.rows(since)
        return rows.take(np.isfinite(rows.outputs).all(axis=1))

    @property
    def count(self) -> int:
        if self._counted < self._evidence.count:
            self._count += int(self._rows(self._counted).counts.sum())
            self._counted = self._evidence.count
        return self._count

    @property
    def noisy(self) -> np.ndarray:
        """The columns in which some point has given two values."""
        return self._evidence._repeats.noisy

    @property
    def tied(self) -> np.ndarray:
        """The columns whose values often tie, as counts do, so that a repeat may agree by luck."""
        return self._evidence._repeats.tied

    @property
    def exact(self) -> np.ndarray:
        return self._evidence._repeats.exact

    def at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's means and number of evaluations. They are NaN and 0 for a new point."""
        rows, keys = self._evidence.rows(), keys_of(points)
        rows = rows.take(np.flatnonzero(np.isin(rows.keys, keys)))
        rows = rows.take(np.isfinite(rows.outputs).all(axis=1))
        means, counts = np.full((len(points), len(self.noisy)), np.nan), np.zeros(len(points))
        if len(rows.ids):
            table = _table(rows)
            index = {key: i for i, key in enumerate(keys_of(table.points).tolist())}
            found = np.array([index.get(key, -1) for key in keys.tolist()])
            known = found >= 0
            means[known], counts[known] = table.means[found[known]], table.counts[found[known]]
        return means, counts

    @property
    def table(self) -> Table:
        """There must have been an evaluation."""
        if not self._cached or self._cached[0] != self.count:
            self._cached = self.count, _table(self._rows())
        return self._cached[1]

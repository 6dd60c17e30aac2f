"""The evaluations so far, in a bounded number of rows."""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np

from noisyport import Results
from noisyport_solvers.gp._kernel import squared_distances

SLACK = 100  # rows that may wait beyond the `memory` while no model is needed
LARGEST = 1e150  # so that a difference of values can be squared
SCOUTS = 12  # about the size of the opening design
SCOUTS_APART = 0.3  # in each standard coordinate, on average
PENALTY_GAP = 1e3  # times the spread of all the values below
FLAT_PENALTY_GAP = 30.0  # the same, where the values above the gap are alike


@dataclass(frozen=True)
class Rows:
    points: np.ndarray
    values: np.ndarray
    counts: np.ndarray  # 0 for a failure
    errors: np.ndarray  # as told, or NaN
    groups: np.ndarray  # rows with one label shared their seeds
    numbers: np.ndarray  # in the order of arrival

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: np.ndarray | slice) -> Rows:
        return Rows(*(column[index] for column in vars(self).values()))

    def __add__(self, other: Rows) -> Rows:
        return Rows(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )


class Record:
    def __init__(self, dimension: int, paired: bool, memory: int) -> None:
        self.paired, self.memory = paired, memory
        self.rows = Rows(np.zeros((0, dimension)), *np.zeros((5, 0)))
        self.scouts = self.rows  # the first successes that lie well apart, which set the scale
        self.arrived = self.evaluations = 0
        self.repeated = self.varied = False  # whether a point came again, and with another value
        # What `thinned` goes by. The solver keeps them up to date with its model.
        self.lengths, self.best = np.ones(dimension), np.zeros(dimension)

    @property
    def exact(self) -> bool:
        """Whether repeats show no noise. Among values that often tie, they show nothing."""
        if self.varied or not self.repeated:
            return False
        values = self.scouts.values[self.scouts.values < self.penalty()]
        return len(np.unique(values)) > max(2, 0.7 * len(values))

    def add(self, results: Results) -> None:
        size = len(results.mean)
        numbers = self.arrived + np.arange(size, dtype=float)
        rows = Rows(
            results.points,
            np.clip(results.mean, -LARGEST, LARGEST),
            results.count.astype(float),
            np.full(size, np.nan) if results.stderr is None else results.stderr,
            -1 - numbers if results.group is None else results.group.astype(float),
            numbers,
        )
        self.arrived += size
        self.evaluations += int(np.maximum(results.count, 1).sum())
        self.repeated |= bool((results.count > 1).any())
        self.varied |= bool((results.variance > 0).any())
        for first in range(0, size, SLACK):
            part = rows[first : first + SLACK]
            self.rows += part
            self._scout(part)
            self._compare(part)
            if len(self.rows) > self.memory + SLACK:
                self.rows = self.thinned().rows

    def _scout(self, new: Rows) -> None:
        for i in np.flatnonzero(new.counts):
            if len(self.scouts) == SCOUTS:
                return
            if (((self.scouts.points - new.points[i]) ** 2).mean(axis=1) > SCOUTS_APART**2).all():
                self.scouts += new[i : i + 1]

    def _compare(self, new: Rows) -> None:
        """Look for points that have come again."""
        rows = self.rows
        for i in np.flatnonzero(new.counts):
            if self.varied:
                return
            same = rows.values[(rows.points == new.points[i]).all(axis=1) & (rows.counts > 0)]
            self.repeated |= len(same) > 1
            self.varied |= bool((same != new.values[i]).any())

    def penalty(self) -> float:
        """The least value that stands for a failure: the first above a huge gap, or infinity.

        A gap counts only above two scouts, since a search that converges leaves gaps of its own.
        """
        values = np.unique(self.rows.values[self.rows.counts > 0])
        if len(values) < 3:
            return np.inf
        rises = values[1:] - values[0]
        scouts = np.unique(self.scouts.values)
        alike = (rises[-1] < 2 * rises[1:]) & (np.arange(2, len(values)) >= 4)
        gaps = np.where(alike, FLAT_PENALTY_GAP, PENALTY_GAP)
        found = (rises[1:] > gaps * rises[:-1]) & (values[1:-1] >= scouts[:2].max())
        return float(values[2:][found][0]) if found.any() else np.inf

    def failed(self) -> np.ndarray:
        return (self.rows.counts == 0) | (self.rows.values >= self.penalty())

    def thinned(self) -> Record:
        """A copy with `memory` rows at most. Failures keep their share, and so their rate."""
        if len(self.rows) <= self.memory:
            return self
        failed = self.failed()
        bad, good = self.rows[failed], self.rows[~failed]
        bad = bad[len(bad) - min(len(bad) * self.memory // len(self.rows), self.memory // 2) :]
        while (excess := len(good) + len(bad) - self.memory) > 0:
            z = (good.points - self.best) / self.lengths
            if self.paired:  # the oldest have the fewest repeats, and a merger would mix seeds
                good = good[np.sort(np.argsort(good.counts, kind="stable")[excess:])]
            elif self.exact:  # an average would blur what is known precisely
                good = good[np.sort(np.argsort((z * z).sum(axis=1), kind="stable")[:-excess])]
            else:
                good = _merged(good, z, excess)
        record = copy.copy(self)
        record.rows = good + bad
        return record


def _merged(rows: Rows, z: np.ndarray, most: int) -> Rows:
    """Replace up to `most` pairs of neighbours with their means.

    The pairs are those that add least to the scatter within rows (Ward's criterion), with distances
    near the best point, at z = 0, counting for more.
    """
    counts, norms = rows.counts, (z * z).sum(axis=1)
    cost = np.maximum(squared_distances(z, z), 0) / (1 / counts[:, None] + 1 / counts)
    cost /= np.sqrt(norms[:, None] + norms + np.median(norms) + 1e-300)
    np.fill_diagonal(cost, np.inf)
    nearest, free = cost.argmin(axis=1), np.ones(len(rows), dtype=bool)
    pairs: list[tuple[int, int]] = []
    for i in np.argsort(cost.min(axis=1), kind="stable")[: 2 * most]:
        if free[i] and free[nearest[i]] and len(pairs) < most:
            free[[i, nearest[i]]] = False
            pairs.append((i, nearest[i]))
    a, b = (rows[side] for side in np.transpose(pairs))
    share = b.counts / (a.counts + b.counts)
    return rows[free] + Rows(
        a.points + share[:, None] * (b.points - a.points),
        a.values + share * (b.values - a.values),
        a.counts + b.counts,
        np.hypot((1 - share) * a.errors, share * b.errors),
        a.groups,
        np.minimum(a.numbers, b.numbers),
    )

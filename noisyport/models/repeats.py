"""Tells from the points that are evaluated again which outputs have no noise."""

from __future__ import annotations

import numpy as np

from noisyport.models.rows import Rows

ROUNDING = 1e-13  # a sum may differ by this much of its size when it is taken in another order
MOVED = 1e-10  # of the values' range: what rounding the point may do to its value
COINCIDENCE = 0.01  # the most likely that agreeing repeats may be under noise, to count as proof
REMEMBERED = 4096  # points, which bounds the memory


def differ(values: np.ndarray, others: np.ndarray, reference: np.ndarray | float) -> np.ndarray:
    """Whether two values of one point differ by noise. `reference` is some other point's value."""
    with np.errstate(over="ignore", invalid="ignore"):
        reach = np.minimum(np.abs(values - reference), np.abs(values))
        return np.abs(values - others) > ROUNDING * np.abs(values) + MOVED * reach


class Repeats:
    """`noisy` marks the outputs in which some point has given two values."""

    def __init__(self, outputs: int) -> None:
        self.noisy = np.zeros(outputs, dtype=bool)
        self._agreed = 0  # repeats so far
        self._first: dict[int, tuple[np.ndarray, int]] = {}  # a point's outputs, and their seed
        self._tied = np.ones(outputs)  # the chance that two points give the same value

    @property
    def exact(self) -> np.ndarray:
        """The outputs whose repeats agree more often than ties, as between wins, would explain."""
        return ~self.noisy & (self._tied**self._agreed < COINCIDENCE)

    @property
    def tied(self) -> np.ndarray:
        """The outputs whose values tie so often, as counts do, that one repeat proves nothing."""
        return self._tied >= COINCIDENCE

    def add(self, rows: Rows) -> None:
        if self.noisy.all():
            return
        first, known = self._first, len(self._first)
        good = np.flatnonzero(np.isfinite(rows.outputs).all(axis=1))[:REMEMBERED]
        again, earlier = [], []
        for row, key, seed in zip(good, rows.keys[good].tolist(), rows.seeds[good], strict=True):
            if key not in first:
                first[key] = rows.outputs[row].copy(), seed
            elif seed != first[key][1]:  # one seed agrees with itself anyway
                again.append(row)
                earlier.append(first[key][0])
        if again:
            reference = next(iter(first.values()))[0]
            self.noisy |= differ(rows.outputs[again], np.array(earlier), reference).any(axis=0)
            self._agreed += len(again)
        if known.bit_length() < len(first).bit_length() or known < min(len(first), 64):
            self._count_ties()
        if len(first) > REMEMBERED:
            first.clear()

    def _count_ties(self) -> None:
        table = np.array([outputs for outputs, _ in self._first.values()])
        if (size := len(table)) > 1:
            counts = (np.unique(column, return_counts=True)[1] for column in table.T)
            self._tied = np.array([each @ (each - 1) for each in counts]) / size / (size - 1)

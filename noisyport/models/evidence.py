"""The one table of a run's evaluations, in the solvers' coordinates and sign."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from noisyport.models.order import quantile
from noisyport.models.rare import NONE, RareValues, find_rare_values
from noisyport.models.repeats import Repeats
from noisyport.models.rows import Rows, joined, keys_of

MAX_ROWS, MAX_NUMBERS = 30_000, 8_000_000  # in the table, which bounds its memory
FIRST_KEPT = 256  # rows that are never forgotten, since the first points show the whole space
LARGEST = 1e100  # units; squares of values and their sums stay finite
FIRST_REVIEW, REVIEW_GROWTH = 24, 1.4  # rare values are sought so seldom that it costs little

Move = Callable[[np.ndarray], np.ndarray]


class Evidence:
    """Every evaluation of a run, whoever asked for it. Its memory is bounded.

    When the table is full, older repeats of a point are pooled, and then the oldest single
    evaluations are forgotten.

    >>> evidence = Evidence(1)
    >>> evidence.add(np.array([[0.0], [1.0], [0.0]]), np.array([4.0, 8.0, 4.0]))
    >>> evidence.exact, evidence.rows().pooled().counts
    (True, array([1., 2.]))

    Attributes:
        count: How many evaluations it has been given.
        best: The run's answer so far, about which the noise is judged.
        pending: Points that are being evaluated outside the run, which a solver may keep away from.
    """

    def __init__(self, dimension: int, snap: Move = np.asarray, place: Move | None = None) -> None:
        self._snap, self._place = snap, place
        self._most = min(max(MAX_NUMBERS // max(dimension, 1), 96), MAX_ROWS)
        self.count, self.best = 0, np.zeros(dimension)
        self.pending = np.zeros((0, dimension))
        self._unit = 0.0  # until a value other than 0 has come
        self._repeats = Repeats(1)
        self._rare, self._review_due = NONE, float(FIRST_REVIEW)
        self._doubted: np.ndarray | None = None  # a point for the judge to evaluate again
        self._singles: list[tuple[Any, ...]] = []  # evaluations that have yet to join the table
        self._size = 0
        self._table = self._blank(0, 1)

    def _blank(self, size: int, outputs: int) -> Rows:
        points, (ids, seeds) = np.empty((size, len(self.best))), np.empty((2, size), dtype=int)
        places = np.empty_like(points) if self._place else points
        keys, spent = np.empty(size, dtype=np.uint64), np.empty(size, dtype=bool)
        values, counts, errors = np.empty((3, size))
        measured = np.full((size, outputs), np.nan)
        return Rows(ids, points, values, counts, errors, seeds, places, measured, keys, spent)

    @property
    def unit(self) -> float:
        """What `Rows.values` are measured in: a power of two near the size of the first ones."""
        self._flush()
        return self._unit or 1.0

    @property
    def exact(self) -> bool:
        """Whether the points that were evaluated again show that there is no noise."""
        self._flush()
        return bool(self._repeats.exact[0]) and not self.noisy

    @property
    def noisy(self) -> bool:
        """Whether some point has given two values. At first a run is not this, nor `exact`."""
        return bool(self._repeats.noisy.any())

    def rows(self, since: int = 0) -> Rows:
        """The rows whose id is `since` or more."""
        self._flush()
        first = int(self._table.ids[: self._size].searchsorted(since)) if since else 0
        return self._table.take(slice(first, self._size))

    def _latest(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The points and outputs of the latest evaluations that were spent. It changes nothing."""
        table, singles = self._table, self._singles
        rows = np.flatnonzero(table.spent[: self._size] & (table.counts[: self._size] == 1))[
            -count:
        ]
        outputs = np.full((len(singles), table.outputs.shape[1]), np.nan)
        outputs[:, 0] = [value for _, value, *_ in singles]
        points = np.vstack([table.points[rows], *(point for point, *_ in singles)])
        return points[-count:], np.vstack([table.outputs[rows], outputs])[-count:]

    def rare_values(self) -> RareValues:
        """What is known of rare values that fall on one side: their `size`, in `unit`, and whether
        they `matter`, being clearly better somewhere else than at `best`.
        """
        if self.count >= self._review_due:
            self._review_due = REVIEW_GROWTH * self.count
            rows, noisy = self.rows(), self._repeats.noisy[0]
            found = find_rare_values(rows, self.best, self._rare, noisy)
            # With no other sign of noise it may be a wall, until its point gives another value.
            self._rare, self._doubted = (found, None) if noisy else (NONE, found.example)
        return self._rare

    def add(
        self,
        points: np.ndarray,
        values: np.ndarray,
        errors: np.ndarray | None = None,
        seeds: np.ndarray | None = None,
        constraints: np.ndarray | None = None,
        spent: bool = True,
    ) -> None:
        """Add an evaluation for each row of `points`. The engine does so for its own evidence."""
        self._flush()
        self.count += len(values)
        self._append(points, values, errors, seeds, constraints, spent)

    def _add_one(self, point: np.ndarray, value: float, error: Any, seed: int | None) -> None:
        """A quicker `add`, for one evaluation that was spent and has no constraints."""
        self.count += 1
        error, seed = math.nan if error is None else error, -self.count if seed is None else seed
        self._singles.append((point, value, error, seed))
        if len(self._singles) > min(self._most, 1000):
            self._flush()

    def _flush(self) -> None:
        if self._singles:
            columns, self._singles = map(np.array, zip(*self._singles, strict=True)), []
            points, values, errors, seeds = columns
            self._append(points, values, errors, seeds, None, True)

    def _append(
        self, points: Any, values: Any, errors: Any, seeds: Any, constraints: Any, spent: bool
    ) -> None:
        size, values = len(values), np.where(np.isfinite(values), values, np.nan)
        if not self._unit and (sizes := np.abs(values[np.abs(values) > 0])).size:
            # A low quantile, since a penalty may be among the first.
            self._unit = math.ldexp(0.5, math.frexp(quantile(sizes, 0.25))[1])
        width = self._table.outputs.shape[1] if constraints is None else 1 + constraints.shape[1]
        outputs = np.full((size, width), np.nan)
        outputs[:, 0] = values
        if constraints is not None:
            outputs[:, 1:] = constraints
        ids, unit = np.arange(self.count - size, self.count), self._unit or 1.0
        snapped = self._snap(points)
        places = self._place(points) if self._place else snapped
        with np.errstate(over="ignore"):
            values = np.clip(values / unit, -LARGEST, LARGEST)
            errors = np.full(size, np.nan) if errors is None else np.minimum(errors / unit, LARGEST)
        seeds, flags = -1 - ids if seeds is None else seeds, np.full(size, spent)
        counts, keys = np.ones(size), keys_of(places)
        rows = Rows(ids, snapped, values, counts, errors, seeds, places, outputs, keys, flags)
        if width > self._table.outputs.shape[1]:  # the first constraints have come
            self._repeats = Repeats(width)
            self._replace(self._table.take(slice(self._size)), self._size, width)
        self._repeats.add(rows)
        self._write(rows)

    def _write(self, rows: Rows) -> None:
        size, width = self._size + len(rows.ids), rows.outputs.shape[1]
        if size > self._most:
            kept = _compacted(joined([self._table.take(slice(self._size)), rows]), self._most)
            return self._replace(kept, self._most, width)
        if size > len(self._table.ids):
            self._replace(self._table.take(slice(self._size)), min(2 * size, self._most), width)
        for column, new in zip(self._table, rows, strict=True):
            column[self._size : size] = new
        self._size = size

    def _replace(self, rows: Rows, room: int, width: int) -> None:
        """Begin a new table with these rows, so that those which were handed out stay valid."""
        self._table, self._size = self._blank(room, width), len(rows.ids)
        for column, old in zip(self._table, rows, strict=True):
            column[tuple(map(slice, old.shape))] = old

    def _penalise(self, since: int, penalties: np.ndarray) -> None:
        """Make the values of `rows(since)` the objective's plus these, which are in its units."""
        rows = self.rows(since)
        with np.errstate(over="ignore"):
            rows.values[:] = np.clip(
                (rows.outputs[:, 0] + penalties) / self.unit, -LARGEST, LARGEST
            )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_table": self._table.take(slice(self._size))}


def _compacted(rows: Rows, most: int) -> Rows:
    """Two thirds of `most` rows. The newest third stay as they are, to show the noise's shape."""
    share = most // 3
    older, newest = rows.take(slice(-share)), rows.take(slice(-share, None))
    if older.seeds.max() < 0:  # pooling would mix seeds that were shared
        older = older.pooled()
    first = np.arange(len(older.ids)) < min(FIRST_KEPT, share // 4)
    kept = np.argsort(np.where(first, np.inf, older.counts), kind="stable")[-share:]
    return joined([older.take(np.sort(kept)), newest])

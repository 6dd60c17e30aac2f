"""A batch on its way through evaluation: which of its slots are out, and what has come back."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np

from noisyport._engine.values import PointSums, known_errors, worse_than
from noisyport.contract import Results

FOLD_AT = 1 << 16  # values kept before they are folded into sums, which keeps memory flat


class OpenBatch:
    """Points to evaluate `repeats` times each. Each evaluation is a numbered slot, made on demand.

    A slot may be handed out again while it is out; the first answer fills it, and a second is one
    more sample of its point.
    """

    asked: Any = None  # what a solver's `ask` returned, if it is a solver's

    # Set by the engine when it first hands out a slot.
    decoded: Any = None
    first_seed = 0
    paired = False
    deal: Any = None  # the instances, if the run has them

    def __init__(
        self,
        points: np.ndarray,
        repeats: int | np.ndarray,
        solver: str,
        purpose: str,
        groups: np.ndarray | None = None,
        authors: list[str] | None = None,
    ) -> None:
        self.authors = authors  # the solver behind each point, where they differ
        self.points, self.solver, self.purpose, self.groups = points, solver, purpose, groups
        self.size = len(points)
        self.repeats = repeats
        self.ends = None if isinstance(repeats, int) else np.cumsum(repeats)
        self.total = repeats * self.size if isinstance(repeats, int) else int(repeats.sum())
        self.width = 1 if groups is None else int(groups.max()) + 1  # seeds a repeat
        self.issued = self.filled = 0
        self.last_asked = 0  # the number of the latest trial that came from this batch
        self.closed = False
        self.out: dict[int, int] = {}  # runs of unanswered slots: the first, and how many
        self.again: deque[int] = deque()
        self._singles: list[tuple[int, float, float]] = []
        self._chunks: list[tuple[np.ndarray, np.ndarray, np.ndarray | None]] = []
        self.constraints: list[np.ndarray] = []  # that a final batch has measured
        self._extras: dict[int, list[Any]] = {}  # by point
        self._kept = 0
        self._sums: PointSums | None = None

    def row(self, slots: Any) -> Any:
        """The point of a slot, or of each in an array."""
        return slots % self.size if self.ends is None else self.ends.searchsorted(slots, "right")

    def seed_number(self, slots: Any) -> Any:
        """In a paired run, the points of a group share a seed, repeat by repeat."""
        rows, ends = self.row(slots), self.ends
        repeat = slots // self.size if ends is None else slots - (ends - self.repeats)[rows]
        group = 0 if self.groups is None else self.groups[rows]
        return self.first_seed + repeat * self.width + group

    def separate(self) -> None:
        """Put each point in a group of its own."""
        self.groups, self.width = np.arange(self.size), self.size

    @property
    def seeds_needed(self) -> int:
        return int(np.max(self.repeats)) * self.width

    def take(self, limit: int) -> tuple[int, int]:
        """Hand out a run of at most `limit` slots: the first, and how many."""
        if self.issued == self.total:
            return self.again.popleft(), 1
        first, count = self.issued, min(limit, self.total - self.issued)
        self.issued += count
        self.out[first] = count
        return first, count

    def reissue(self) -> None:
        """Queue every unanswered slot to be handed out again."""
        self.out = {first + i: 1 for first, count in self.out.items() for i in range(count)}
        self.again = deque(self.out)

    def record(self, slot: int, values: Any, stderr: Any) -> None:
        """Take the value of a slot, or an array of them for the slots from there on."""
        whole = isinstance(values, np.ndarray)
        if whole and self.out.get(slot) != len(values):  # handed out again, and so split up
            for i, value in enumerate(values):
                self.record(slot + i, value, None if stderr is None else stderr[i])
            return
        if count := self.out.pop(slot, 0):
            self.filled += count
            if self.again and slot in self.again:
                self.again.remove(slot)
        elif self.paired:  # the same point with the same seed says nothing new
            return
        if whole:
            self._chunks.append((np.arange(slot, slot + count), values, known_errors(stderr)))
        else:
            self._singles.append((slot, values, math.nan if stderr is None else stderr))
        self._kept += count or 1
        if self._kept >= FOLD_AT and self.purpose == "search":
            self._fold()

    def attach(self, rows: Any, extras: list[Any]) -> None:
        """Keep what came with the values of these points, for the solvers."""
        for row, item in zip(rows, extras, strict=True):
            if item is not None:
                self._extras.setdefault(int(row), []).append(item)

    def samples(self) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """The slots, values and told errors that have not been folded. Only a search folds."""
        chunks = list(self._chunks)
        if self._singles or not chunks:
            slots, values, errors = np.array(self._singles).reshape(-1, 3).T
            chunks.append((slots.astype(int), values, known_errors(errors)))
        if len(chunks) == 1:
            return chunks[0]
        told = [np.full(len(v), np.nan) if e is None else e for _, v, e in chunks]
        return (
            np.concatenate([chunk[0] for chunk in chunks]),
            np.concatenate([chunk[1] for chunk in chunks]),
            np.concatenate(told) if any(chunk[2] is not None for chunk in chunks) else None,
        )

    def _fold(self) -> PointSums:
        slots, values, errors = self.samples()
        self._sums = self._sums or PointSums(self.size)
        with np.errstate(all="ignore"):
            self._sums.add(self.row(slots), values, errors)
        self._singles, self._chunks, self._kept = [], [], 0
        return self._sums

    def _plain_results(self) -> Results | None:
        """A short cut for small batches: one good value a point, each told alone with no error."""
        size = self.size
        if self.paired or self._chunks or self._sums or self._extras:
            return None
        if not len(self._singles) == self.filled == self.total == size:
            return None
        mean = [0.0] * size
        for slot, value, stderr in self._singles:
            if not (math.isfinite(value) and math.isnan(stderr)):
                return None
            mean[slot] = value
        columns = np.array(mean), np.array([np.nan] * size), np.array([1] * size)
        return Results(self.points, *columns, batch=self.asked, rows=np.arange(size))

    def results(self, worst: float) -> Results:
        """A row for each point that has had an answer. `worst` is the worst value of the run."""
        if plain := self._plain_results():
            return plain
        slots, values, errors = self.samples()
        answered = np.zeros(self.size, dtype=bool)
        answered[self.row(slots)] = True
        if len(slots) == self.filled <= self.total == self.size and errors is None:
            mean = np.full(self.size, np.nan)  # the common case: one value a point
            mean[slots] = values
            count, variance = np.isfinite(mean).astype(int), np.full(self.size, np.nan)
        else:
            sums = self._fold()
            with np.errstate(all="ignore"):
                mean, variance, errors = sums.moments()
            count = sums.count
        keep = slice(None) if self.filled == self.total else answered | (count > 0)
        labels = np.zeros(self.size, dtype=int) if self.groups is None else self.groups
        rows = np.arange(self.size)[keep]
        return Results(
            self.points[keep],
            worse_than(mean[keep], worst),
            variance[keep],
            count[keep],
            None if errors is None else errors[keep],
            self.first_seed + labels[keep] if self.paired else None,
            self.asked,
            rows,
            [self._extras.get(row, []) for row in rows.tolist()] if self._extras else None,
        )

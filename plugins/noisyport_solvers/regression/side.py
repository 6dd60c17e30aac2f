"""One side search: pick a start, go down from it, and duel with the best point at the end."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from noisyport import Batch, Context, Results
from noisyport_solvers._sampling import spread_out
from noisyport_solvers.regression import descent
from noisyport_solvers.regression.descent import Descent
from noisyport_solvers.regression.solver import Regression

TRIES = 3  # candidate starts, for each dimension and two more
NEARBY = 0.05, 0.8  # the range of the deviations of candidates that are drawn about the best point
NARROW = 0.25  # a search's first width, over the distance to the nearest better point
RETURNED = 0.15  # the share of its first distance from a known bottom, at which it has reached it
STRETCH = 3  # evaluations over which progress is measured, for each dimension and three more
HOPELESS = 10.0  # such stretches of progress, beyond which a search is too far behind
SETTLED = 2e-3  # what is left to gain, over the fall from the run's first values
STALLED = 1e-13  # the same for a descent's progress, where it is rounding
LONGEST = 15  # stretches, for a search under noise
PAIRS, CLEAR = 8, 2.4  # a duel's size, and Student's t for 2.5% at that size


class Start(NamedTuple):
    point: np.ndarray
    value: float
    width: float


class Side:
    """With no `start`, one is drawn away from the `known` points, or `nearby` the first of them."""

    def __init__(
        self,
        context: Context,
        start: Start | None = None,
        known: np.ndarray | None = None,
        nearby: bool = False,
    ) -> None:
        self._context, self._nearby, self.exact = context, nearby, descent.applies(context)
        self._known = np.zeros((0, context.dimension)) if known is None else known
        self._search: Descent | Regression | None = None
        self._duel: np.ndarray | None = None  # its point and the best one
        self._waiting = self._over = False
        self._progress: deque[tuple[int, float]] = deque()  # evaluations and level, of late
        self.spent = 0
        self.scattered = not (start or nearby)  # whether its candidates are from all over the box
        self.begun = False  # whether it has asked for more than its candidates
        self.found = self.won = False  # a new bottom, and one that is the lowest
        self.successor: Regression | None = None  # the search, if it is to be the main one
        if start:
            self._begin(start)

    @property
    def centre(self) -> np.ndarray:
        assert self._search
        return self._search.centre

    @property
    def level(self) -> float:
        return self._search.level if self._search else math.inf

    def _begin(self, start: Start) -> None:
        if self.exact:
            self._search = Descent(self._context, start.point, start.width)
        else:
            self._search = Regression(self._context)
            self._search.start_at(start.point, start.width / math.sqrt(len(start.point)))
        self._distances = np.linalg.norm(self._known - start.point, axis=1)

    def ask(self) -> Batch | None:
        """The next batch, or None while it waits for one that it cannot do without."""
        if self._search and self._duel is None:
            self.begun = True
            return self._search.ask()
        if self._waiting:
            return None
        self._waiting = True
        if self._duel is not None:
            return Batch(np.tile(self._duel, (PAIRS, 1)), 1, np.arange(2 * PAIRS) // 2)
        context, d = self._context, self._context.dimension
        count = TRIES * (d + 2)
        if not self._nearby:
            return Batch(spread_out(context, 0, count, context.rng.random(d)))
        width = math.exp(context.rng.uniform(*np.log(NEARBY)))
        return Batch(self._known[0] + width * context.rng.standard_normal((count, d)))

    def tell(self, results: Results, batch: Batch) -> None:
        self.spent += len(results.mean)
        if self._search is None:
            self._waiting = False
            self._pick(results.points, np.where(results.count > 0, results.mean, np.inf))
        elif isinstance(self._search, Descent):
            self._search.tell(results, batch)
        elif self._duel is not None and np.array_equal(np.asarray(batch.points)[:2], self._duel):
            self._over, self.won = True, _first_wins(results)
            self.successor = self._search if self.won else None
        else:
            self._search.tell(results)

    def _pick(self, points: np.ndarray, values: np.ndarray) -> None:
        """Start from the good point that is furthest from any better one, or from a known bottom.

        It is the likeliest to lie in a basin of its own (Preuss, "Niching the CMA-ES via
        nearest-better clustering").
        """
        order = np.argsort(values, kind="stable")[: max(len(values) // 3, 1)]
        ranked, k = np.vstack([self._known, points[order]]), len(self._known)
        gaps = [np.linalg.norm(ranked[:i] - ranked[i], axis=1).min() for i in range(k, len(ranked))]
        best = int(np.argmax(gaps * np.isfinite(values[order])))
        if gaps[best] and np.isfinite(values[order[best]]):
            self._begin(Start(ranked[k + best], values[order[best]], NARROW * gaps[best]))
        else:
            self._over = True

    def review(self, known: np.ndarray, best: float, fall: float) -> bool:
        """Whether it is over, given the `best` level and its `fall` from the run's first values."""
        search, progress = self._search, self._progress
        if self._over or search is None or self._duel is not None:
            return self._over
        distances = np.linalg.norm(self._known - search.centre, axis=1)
        if (distances < RETURNED * self._distances).any() and not search.level <= best:
            return True
        stretch = STRETCH * (len(search.centre) + 3)
        progress.append((self.spent, search.level))
        while len(progress) > 1 and progress[1][0] <= self.spent - stretch:
            progress.popleft()
        if progress[0][0] > self.spent - stretch:
            return False
        gain = progress[0][1] - search.level
        if isinstance(search, Descent):
            self.won = search.level <= best
            gain = gain if self.won else HOPELESS * gain - (search.level - best)
            self.found = search.settled or not gain > STALLED * fall
            return self.found
        behind = search.level - best > HOPELESS * max(gain, search.remaining)
        if behind and not self._context.paired:  # where a level is that of its seeds
            self.found = True
            return True
        if search.remaining < SETTLED * fall or self.spent > LONGEST * stretch:
            self.found, self._duel = True, np.array([search.recommend(), known[0]])
        return False


def _first_wins(results: Results) -> bool:
    """Whether the even rows are clearly below the odd ones."""
    if len(results.mean) < 2 * PAIRS:
        return False
    values = results.mean / (np.abs(results.mean).max() or 1.0)
    leads = values[1::2] - values[::2]
    return bool(leads.mean() > CLEAR * leads.std(ddof=1) / math.sqrt(PAIRS))

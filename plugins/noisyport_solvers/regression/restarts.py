"""Spends a part of the budget on side searches, once the main search gains little from it.

A side search starts somewhere else, and is narrow enough to stay in the basin that it lands in. It
ends when it reaches a known bottom, when it is too far behind, or when it has settled. One that
settles lower than the main search, on fresh evaluations, takes its place.

With no noise a side search is a `Descent`, which is far quicker. The first one starts at once, from
the lowest point seen, and the lowest point is always the recommendation.
"""

from __future__ import annotations

import math

import numpy as np

from noisyport import Batch, Context, Results
from noisyport_solvers import _options
from noisyport_solvers._sampling import quantile
from noisyport_solvers.regression import descent
from noisyport_solvers.regression.side import Side, Start
from noisyport_solvers.regression.solver import Regression

# What the main search has left to gain, over the fall from the first values, when it has settled
# and when it has nothing left to gain.
SETTLED, FINISHED = 2e-3, 1e-8
# A settled search also has this share of its evaluations near its centre. One with fewer is still
# closing in, as under noise that shrinks with the value, where more evaluations buy a great deal.
STAYED, PLENTY = 0.4, 60  # or that many, for each dimension and two more
SHARE, MOST_SHARE = 0.3, 0.8  # of the evaluations that side searches get, in those two cases
PATIENCE = 6  # fruitless side searches that halve the share, so that one basin costs ever less
# One bowl fills the box if the model predicts this share of the far values within this factor.
MOST, FACTOR = 0.75, 1.6
FIRST_DESCENT = 80  # evaluations a dimension, for which it has the most share
MATCHED = 8  # points of a result that are looked for in each batch, which bounds the time


class Restarts:
    """Fits a robust quadratic to all nearby evaluations, other solvers' included. The most
    precise where the objective is smooth near its optimum, and under additive or heavy noise.

    With `restarts`, it tries other basins once it has settled.
    """

    flexible = True
    wins_ties = True

    def __init__(self, context: Context, restarts: bool = True) -> None:
        _options.flag(restarts=restarts)
        self.context, self.main = context, Regression(context)
        self.restarts = restarts and context.dimension <= descent.MAX_DIMENSION
        self.side: Side | None = None
        self.bottoms: list[np.ndarray] = []  # where earlier searches ended
        self.lowest = Start(context.start, math.inf, 0.0)  # the lowest value seen, and its point
        self.first = math.nan  # the median of the first values
        self._far: Results | None = (
            None  # the first side search's candidates, from all over the box
        )
        self.searches = self.fruitless = 0
        self._descended = math.inf  # the lowest value that a descent has reached
        self._owed = 0.0  # evaluations, to side searches
        self._out: list[tuple[Batch, Side | Regression]] = []

    @property
    def tail_size(self) -> float:
        return self.main.tail_size

    def _share(self) -> float:
        """The side searches' share of the evaluations."""
        main, context = self.main, self.context
        if not self.restarts or main.tail.size or main.blind or not math.isfinite(self.first):
            return 0.0
        left = main.remaining / (abs(self.first - main.level) or math.inf)
        stayed = main.near > min(STAYED * main.seen, PLENTY * (context.dimension + 2))
        settled = left < SETTLED and stayed
        share = MOST_SHARE if left < FINISHED else SHARE if settled else 0.0
        if descent.applies(context):
            spent = self.side.spent if self.side else 0
            if self.searches <= bool(self.side) and spent < FIRST_DESCENT * context.dimension:
                return MOST_SHARE
            share = max(share, SHARE)
        return share * PATIENCE / (PATIENCE + self.fruitless)

    def ask(self) -> Batch:
        share, batch = self._share(), None
        if self.side and self.side.exact and not self.context.exact:
            self.side = None
        if share and self._owed > 0 and not (self.side and self.side.begun) and self._one_bowl():
            self.side, self._owed = None, 0.0
        if share and self._owed > 0:
            self.side = self.side or self._next_side()
            batch = self.side.ask()
        if self.side and batch:
            self._out.append((batch, self.side))
            self._owed -= _size(batch)
            return batch
        batch = self.main.ask()
        self._out.append((batch, self.main))
        self._owed = min(self._owed, 0) + _size(batch) * share / (1 - share)
        return batch

    def _one_bowl(self) -> bool:
        """Whether the main search's model holds far from it too, which leaves no other basin."""
        context = self.context
        if not self._far or not self.main.last or context.paired or descent.applies(context):
            return False
        values = self._far.mean - self.main.level
        rises = self.main.predict(self._far.points) - self.main.level
        far = rises >= quantile(rises, 0.3)
        fits = (values[far] < FACTOR * rises[far]) & (rises[far] < FACTOR * values[far])
        return bool(fits.mean() >= MOST)

    def _next_side(self) -> Side:
        self.searches += 1
        if descent.applies(self.context) and self.lowest.value < self._descended:
            width = math.sqrt(self.main.design.covariance.diagonal().mean()) / 2
            return Side(self.context, self.lowest._replace(width=width))
        return Side(self.context, known=self._known(), nearby=self.searches % 3 == 0)

    def _known(self) -> np.ndarray:
        """The best point, and the other bottoms."""
        return np.array([self.recommend(), *self.bottoms])

    def tell(self, results: Results) -> None:
        self._note(results)
        batch, owner = self._out.pop(self._asked(results.points))
        if isinstance(owner, Regression):
            owner.tell(results)
            return
        self.main.tail.observe(results)  # a rare prize may be had only far from the main search
        if not self._far and owner.scattered and not owner.spent:
            self._far = results
        if owner is self.side:
            owner.tell(results, batch)
            self._review(owner)

    def _asked(self, points: np.ndarray) -> int:
        """Which of the batches under way the points are from. Bounds may have moved them a little.

        They may be only a part of it, and several batches may share a point, such as a centre.
        """
        if len(self._out) == 1:
            return 0
        from scipy.spatial.distance import cdist

        some = points[:: math.ceil(len(points) / MATCHED)]

        def mismatch(place: int) -> tuple[bool, float, int]:
            asked = np.clip(self._out[place][0].points, self.context.lower, self.context.upper)
            gaps, missing = cdist(some, asked, "chebyshev"), len(asked) - len(points)
            return missing < 0, gaps.min(axis=1).max() + 1e-9 * gaps[0, 0], missing

        return min(range(len(self._out)), key=mismatch)

    def _note(self, results: Results) -> None:
        values = np.where(results.count > 0, results.mean, np.inf)
        if values.min() < self.lowest.value:
            self.lowest = Start(results.points[values.argmin()].copy(), float(values.min()), 0.0)
        if not math.isfinite(self.first):
            self.first = quantile(values, 0.5)

    def _review(self, side: Side) -> None:
        best = self.lowest.value if side.exact else self.main.level
        if not side.review(self._known(), best, abs(self.first - best)):
            return
        self.side = None
        if side.exact:
            self._descended = min(self._descended, side.level)
        if side.found:
            self.bottoms.append(self.main.design.centre if side.successor else side.centre)
        self.fruitless = 0 if side.won else self.fruitless + (1 if side.found else 2)
        self.main = side.successor or self.main

    def observe(self, results: Results) -> None:
        self._note(results)
        self.main.observe(results)

    def recommend(self) -> np.ndarray:
        descends = self.restarts and descent.applies(self.context)
        return self.lowest.point if descends else self.main.recommend()

    def adopt(self, x: np.ndarray) -> None:
        self.main.adopt(x)


def _size(batch: Batch) -> int:
    return len(np.asarray(batch.points)) * int(np.max(batch.repeats))

"""Evaluations that the search makes for the sake of exact constraints.

Only an evaluation shows that an exact constraint is met, and a solver's points lie well off the
optimum. So the leader's aim is evaluated now and then, and a few times just before the search ends.
Each of those corrects the models, as a step of Newton's method would.

The first checks repeat a point, to find out whether the constraints are exact. Once all have shown
noise there are no more checks.

While every point breaks the constraints by the same amount, as with a flag, nothing shows the
solvers the way. Then half of the evaluations go to random points.
"""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport._engine.measured.guide import Guide
from noisyport._engine.measured.table import Measured
from noisyport._space import Space

# A check is due at so many evaluations, and then when they have grown by this factor and this
# number. That makes about 8 checks in 100 evaluations and 18 in 1,000.
FIRST, GROWTH, GAP = 12, 1.25, 6
LAST = 3  # checks that end a search, if it is long enough to spare them
MAX_REPEATS = 6
MAX_SCATTERED = 16  # in a batch, so that few are wasted after the one that succeeds
TIED_REPEATS = 3  # of infeasible points, which tell a rare failure from a region that always fails


class Leader(Protocol):
    """What the checks need of the leading member."""

    name: str
    best: np.ndarray
    guide: Guide | None

    def refresh(self) -> None: ...


class Checks:
    """Says when a check is due, and of which point."""

    def __init__(self, space: Space, evidence: Measured) -> None:
        self._space, self._evidence = space, evidence
        self._due, self._repeats = float(FIRST), 0
        self._made_at = 0  # the evidence's count
        self._start_tried = False
        self._scattered: OpenBatch | None = None
        self._scattering_due = FIRST + 1.0

    @property
    def cost(self) -> int:
        """The evaluations to hold back for the last checks."""
        evidence = self._evidence
        return 0 if evidence.noisy[1:].all() else min(LAST, evidence.count // 8)

    def met(self, points: np.ndarray) -> np.ndarray:
        """Which of these points have been measured, and met every constraint."""
        means = self._evidence.at(self._space.feasible(points))[0]
        return means[:, 1:].max(axis=1) <= 0

    def choose(self, point: np.ndarray) -> np.ndarray:
        """The run's recommendation, given the leader's, which may be behind the evidence."""
        evidence = self._evidence
        if not evidence.count or evidence.noisy[1:].any() or self.met(point[None])[0]:
            return point
        table = evidence.table
        met = np.flatnonzero((table.means[:, 1:] <= 0).all(axis=1))
        return table.points[met[table.means[met, 0].argmin()]] if met.size else point

    def scatter(self, leader: Leader, room: float) -> OpenBatch | None:
        """Random points, if it is their turn and nothing better shows the way."""
        evidence, space = self._evidence, self._space
        if evidence.count < self._scattering_due:
            return None
        limits = evidence.table.means[:, 1:]
        if limits[0].max() <= 0 or np.ptp(limits, axis=0).any():
            self._scattering_due = math.inf
            return None
        size = int(min(evidence.count // 4, MAX_SCATTERED, max(room / 2, 1)))
        self._scattering_due = evidence.count + 2 * size
        rng, reach = np.random.default_rng(evidence.count), math.sqrt(evidence.count / 4)
        low = np.where(np.isfinite(space.lower), space.lower, space.start - reach)
        high = np.where(np.isfinite(space.upper), space.upper, space.start + reach)
        points = rng.uniform(low, high, (size, space.dimension))
        self._scattered = OpenBatch(points, 1, "", "comparison", authors=[leader.name] * size)
        return self._scattered

    def found(self, batch: OpenBatch) -> np.ndarray | None:
        """A feasible point for the solvers to move to, if this random batch has met one."""
        met = batch.points[self.met(batch.points)] if batch is self._scattered else []
        return met[0] if len(met) else None

    def check(self, leader: Leader, ending: bool) -> OpenBatch | None:
        """A check, if one is due. None is made until something has come back since the last."""
        evidence, guide = self._evidence, leader.guide
        due = evidence.count > self._made_at and (ending or evidence.count >= self._due)
        if not (due and guide and self.cost):
            return None
        self._made_at = evidence.count
        if (point := self._start()) is None and (point := self._to_repeat(leader.best)) is None:
            self._due = GROWTH * evidence.count + GAP
            if guide.updated_at < evidence.count:
                leader.refresh()
            point = self._to_try(guide)
        if point is None:
            return None
        return OpenBatch(point[None], 1, "", "comparison", authors=[leader.name])

    def _start(self) -> np.ndarray | None:
        """The start, if no solver began with it. It may be the one feasible point that is known."""
        if self._start_tried:
            return None
        self._start_tried, start = True, self._space.feasible(self._space.start[None])
        return None if self._evidence.at(start)[1][0] else start[0]

    def _to_repeat(self, near: np.ndarray) -> np.ndarray | None:
        evidence, table = self._evidence, self._evidence.table
        unknown = ~evidence.noisy & (np.arange(len(evidence.noisy)) > 0)
        rows, needed = np.arange(len(table.points)), 1
        if evidence.tied[unknown].any():
            broken = (table.means[:, unknown] > 0).any(axis=1)
            rows, needed = (rows[broken], TIED_REPEATS) if broken.any() else (rows, 1)
        if self._repeats == MAX_REPEATS or (table.counts[rows] - 1).sum() >= needed:
            return None
        self._repeats += 1
        return table.points[rows[np.linalg.norm(table.points[rows] - near, axis=1).argmin()]]

    def _to_try(self, guide: Guide) -> np.ndarray | None:
        """The aim, or where the models cannot vouch for it, halfway there from a feasible point."""
        points = [guide.aim]
        if not guide.violation:
            halfway = self._space.feasible((guide.aim + guide.choice)[None] / 2)[0]
            points = [halfway] if guide.doubts(guide.aim) else [guide.aim, halfway]
        new = self._evidence.at(np.array(points))[1] == 0
        return points[new.argmax()] if new.any() else None

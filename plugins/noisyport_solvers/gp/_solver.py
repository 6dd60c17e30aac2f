"""The search: a first design, and then one fit of the surface after another, each for a batch."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from noisyport import Batch, Context, Results
from noisyport.models import Surface
from noisyport_solvers._reading import Reader
from noisyport_solvers.gp import _design
from noisyport_solvers.gp._acquisition import Acquisition

OPENING = 6  # the most points in the design. A model picks better ones, even from so few
# In a run of SINGLY evaluations each gets a fit of its own, and in a longer run fewer do. Beyond
# them a batch is GROWTH of the excess, so that the number of fits grows as a logarithm. Beyond
# LONG it grows twice as fast, since a fit then costs most and changes least.
SINGLY, GROWTH, LONG = 100, 0.1, 300
MAX_POINTS = 40  # a larger batch repeats its points
PAIRED = 4  # points that share a seed
MAX_PENDING = 64  # the latest pending points, which new ones keep away from
# A fitted model is too sure that it has seen every basin. So after a point that is worth less than
# LITTLE deviations of the values, the next is chosen as if the model were BOLD times less sure,
# unless it is too LATE in the budget to follow up a find.
LITTLE, BOLD, LATE = 0.003, 2.5, 0.8


class GaussianSearch(Reader):
    flexible = True

    def __init__(self, context: Context, opening: int | None, memory: int, shares: bool) -> None:
        super().__init__(context)
        shared = context.surface if shares else None
        self._surface = shared or Surface(context, self.evidence, memory)
        self._opening = opening or min(3 + len(np.unique(context.parameter)), OPENING)
        self._given: np.ndarray | None = context.start  # to evaluate next
        self._design: list[np.ndarray] | None = None  # its points that have yet to be asked for
        self._pending: list[Batch] = []
        self._best, self._best_at = context.start, 0  # with the evidence's count then
        self._latest: Any = None  # that fit, while it has all of this solver's own values
        self._asked, self._bold = 0, False

    def _fit(self) -> Any:
        """None until the design is done, and some values differ."""
        fit = self._surface.fit() if self.evidence.count > self._opening else None
        self._best, self._best_at = fit.best if fit else self._lowest(), self.evidence.count
        self._latest = fit
        return fit

    def _lowest(self) -> np.ndarray:
        rows = self.evidence.rows()
        known = not np.isnan(rows.values).all()
        return rows.points[np.nanargmin(rows.values)] if known else self.context.start

    def ask(self) -> Batch:
        context, count = self.context, self.evidence.count
        singly = SINGLY * min(SINGLY / (context.budget or SINGLY), 1)
        excess = count - singly + max(count - LONG, 0)
        wanted = max(math.ceil(GROWTH * excess), PAIRED if context.paired else 1)
        # A fit that has all of its own values is good for a while, which saves half of the fits.
        recent = self._latest and count < (1 + 2 * GROWTH) * self._best_at and count > singly
        size, fit = min(wanted, MAX_POINTS), self._latest if recent else self._fit()
        pending = np.vstack([self.evidence.pending, *(batch.points for batch in self._pending)])
        points = np.zeros((0, context.dimension))
        if self._given is not None:
            given, self._given = context.snap(self._given[None]), None
            if not (np.vstack([self.evidence.rows().points, pending]) == given).all(axis=1).any():
                points = given
        if fit and len(points) < size:
            points = np.vstack(
                [points, self._propose(fit, size - len(points), pending[-MAX_PENDING:])]
            )
        while len(points) < size:
            points = np.vstack([points, self._explore(np.vstack([pending, points]))])
        if fit or (count > self._opening and self._asked % self._opening == 0):
            self._surface.grow()
        groups = np.arange(size) % max(size // PAIRED, 1) if context.paired else None
        batch = Batch(points, 1 if context.exact else wanted // size, groups)
        self._pending = [*self._pending[-MAX_PENDING:], batch]
        return batch

    def _propose(self, fit: Any, size: int, pending: np.ndarray) -> np.ndarray:
        context, budget = self.context, self.context.budget
        bold = self._bold and (budget is None or self.evidence.count < LATE * budget)
        taken = np.vstack([pending, fit.ranked, fit.failures]) if fit.exact else pending
        acquisition = Acquisition(context, fit, *self._surface.bounds, BOLD if bold else 1.0)
        # Only differences within a seed count, so each group that shares one has the best point.
        anchors = max(size // PAIRED, 1) if context.paired and size > 1 else 0
        points, worth = acquisition.propose(size - anchors, pending, taken)
        self._bold = worth < LITTLE and not bold
        return np.vstack([np.tile(fit.best, (anchors, 1)), points])

    def _explore(self, pending: np.ndarray) -> np.ndarray:
        """With no model: the design, and then its gaps. A rare success is followed up."""
        rows, box = self.evidence.rows(), (self.context, *self._surface.bounds)
        self._asked += 1
        if self._design is None:
            self._design = list(_design.latin_hypercube(*box, self._opening))
        if self._design:
            return self._design.pop(0)
        tried, failed = np.vstack([rows.points[-1000:], pending]), np.isnan(rows.values)
        successes = len(np.unique(rows.keys[~failed]))
        if 0 < successes <= min(2, failed.sum()) and self._asked % 3:
            return _design.beside(*box, tried, self._lowest())
        return _design.gap(*box, tried)

    def tell(self, results: Results) -> None:
        answered = self._pending[0] if results.batch is None and self._pending else results.batch
        self._pending = [batch for batch in self._pending if batch is not answered]
        self._latest = None
        self.note(results)

    def observe(self, results: Results) -> None:
        self.note(results)

    def adopt(self, x: np.ndarray) -> None:
        """Evaluate `x` next. If the window is wrong for it, start again about it."""
        self._given, self._best, self._best_at = x, x, self.evidence.count
        self._latest = None
        self._surface.move(x, self.context.width)

    def recommend(self) -> np.ndarray:
        """While batches are out, the fit may be a little behind the evidence."""
        if self.evidence.count > (1 + GROWTH * bool(self._pending)) * self._best_at:
            self._fit()
        return self._best.copy()

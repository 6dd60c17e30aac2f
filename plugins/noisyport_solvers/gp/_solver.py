"""The search: an opening design, and then one model after another, each of which picks a batch.

    _record       the evaluations, thinned to a bounded number; penalties; whether there is noise
    _window       the part of the space that is modelled
    _model        the fit, from _warp, _kernel, _likelihood, _posterior and _risk
    _acquisition  the next point
    _well         whether a very low value is luck, or calls for a narrower window

Every cost is capped by a count. A model is built only when one is needed, so to observe is cheap.
"""

from __future__ import annotations

import math

import numpy as np

from noisyport import Batch, Context, Results
from noisyport_solvers.gp._acquisition import is_among, propose
from noisyport_solvers.gp._model import Model
from noisyport_solvers.gp._record import Record
from noisyport_solvers.gp._well import ZOOM, find_well
from noisyport_solvers.gp._window import Window

OPENING = 6  # the most points in the design. A model picks better ones, even from so few
SINGLY = 100  # evaluations that each get a model of their own
GROWTH = 0.1  # beyond them a batch is this share of the excess, so models grow as a logarithm
MAX_POINTS = 5  # a larger batch repeats its points
PAIRED = 4  # the least points in a batch that shares its seeds
MAX_PENDING = 64  # the latest pending points, which new ones keep away from
FAR = 2.0  # in windows from the centre: points beyond would only distort the trend
QUIET = 3e-3  # noise of less variance than this share of the values' may be none at all
# A fitted model is too sure that it has seen every basin. So after a point that is worth less than
# SETTLED deviations of the values, the next is chosen as if the model were BOLD times less sure,
# unless it is too LATE in the budget to follow up a find.
SETTLED, BOLD, LATE = 0.003, 2.5, 0.8
POLISH = 2  # with no noise, one point in this many comes from a model of the best one's neighbours


class Search:
    flexible = True

    def __init__(self, context: Context, opening: int | None, memory: int) -> None:
        self.context = context
        self.record = Record(context.dimension, context.paired, memory)
        self.window = Window.about(context, context.start)
        self.opening = opening or int(min(3 + self.window.size, OPENING))
        self.given: np.ndarray | None = context.snap(context.start[None])[0]  # to evaluate next
        self.adopted: np.ndarray | None = None
        self.design: list[np.ndarray] | None = None  # its points that have yet to be asked for
        self.pending: list[np.ndarray] = []  # batches
        self.checked = 0  # evaluations when a point was last repeated to look for noise
        self.polished = 0  # rows when a point was last polished; with no new one, it would repeat
        self.narrowed = 0  # rows when the window last narrowed
        self.asked, self.settled = 0, False
        # Only `ask` moves `last` on, so the path does not depend on when `recommend` is called.
        self.last: Model | None = None
        self.current: Model | None = None
        self.stale = True

    def _model(self) -> Model | None:
        """None until there are enough values, and some differ."""
        if self.stale:
            record = self.record.thinned()
            failed, rows = record.failed(), record.rows
            near = np.abs(self.window.inward(rows.points)).max(axis=1) <= FAR
            good, failures = rows[near & ~failed], rows.points[near & failed]
            self.current, self.stale = None, False
            if near.sum() > self.opening and len(good) > 2 and np.ptp(good.values) > 0:
                self.current = Model(self.window, good, failures, record.exact, self.last)
        return self.current

    def ask(self) -> Batch:
        doubted = self._follow_a_well()
        context, model = self.context, self._model()
        self.record = self.record.thinned()
        self.last = model or self.last
        if model:
            self.record.best = self._lowest() if self.record.exact else model.x
            self.record.lengths = model.hyper.kernel.lengths * self.window.width
        wanted = max(1, int(GROWTH * (self.record.evaluations - SINGLY)))
        size = max(min(wanted, MAX_POINTS), PAIRED if context.paired else 1)
        points = np.reshape(doubted, (-1, context.dimension))
        for _ in range(size - len(points)):
            pending = np.vstack([*self.pending, points])[-MAX_PENDING:]
            points = np.vstack([points, self._next(model, pending)])
        self.pending = [*self.pending[-MAX_PENDING:], points]
        if model:
            self._grow(model)
        return Batch(points, 1 if self.record.exact else max(wanted // size, 1))

    def _follow_a_well(self) -> list[np.ndarray]:
        """Narrow the window to a well that is proved. Gives the point to repeat, if one is due."""
        model = self._model()
        if not model or not (well := find_well(model, self.record, self.narrowed)):
            return []
        x, reach = well.point, ZOOM * self.window.width / 2
        if not well.proved:
            return [] if any(is_among(x[None], batch)[0] for batch in self.pending) else [x]
        reach = np.where(self.window.unordered, np.inf, np.maximum(reach, self.context.step))
        self.window, self.design = Window.within(self.context, x - reach, x + reach), None
        self.last, self.stale, self.narrowed = None, True, self.record.arrived
        return []

    def _next(self, model: Model | None, pending: np.ndarray) -> np.ndarray:
        record, window = self.record, self.window
        self.asked += 1
        given, self.given = self.given, None
        if given is not None and not is_among(given[None], record.rows.points)[0]:
            return given
        if model is None:
            return self._explore(pending)
        due = record.evaluations >= max(4 * self.checked, self.opening + 6)
        if due and not record.varied and (model.quiet < QUIET or self.checked):
            self.checked = record.evaluations
            return self._lowest()
        polishing = model.exact and self.asked % POLISH == 0 and self.polished < record.arrived
        if polishing and (point := self._polish(pending)) is not None:
            return point
        budget = self.context.budget
        bold = self.settled and (budget is None or record.evaluations < LATE * budget)
        point, worth = propose(model, window.inward(pending), BOLD if bold else 1.0)
        self.settled = worth < SETTLED and not bold
        return window.outward(point)

    def _explore(self, pending: np.ndarray) -> np.ndarray:
        """With no model: the design, and then the gaps that it left.

        An open window widens while its points tell nothing. A rare success is followed up.
        """
        rows, window = self.record.rows, self.window
        if self.design is None:
            self.design = list(window.outward(window.design(self.opening)))
        if self.design:
            return self.design.pop(0)
        tried, failed = np.vstack([rows.points, pending]), self.record.failed()
        if 0 < np.count_nonzero(~failed) <= min(2, failed.sum()) and self.asked % 3:
            return window.outward(window.beside(*map(window.inward, (self._lowest(), tried))))
        if len(rows) > self.opening and self.last is None and self.asked % self.opening == 0:
            reach = window.width / 4
            if reach.max() < 1e3:
                window = Window.within(self.context, window.low - reach, window.high + reach)
                self.window, self.stale = window, True
        return window.outward(window.gap(window.inward(tried)))

    def _polish(self, pending: np.ndarray) -> np.ndarray | None:
        """With no noise: the bottom of a model of the lowest point's neighbours, at their scale."""
        context, record, x = self.context, self.record, self._lowest()
        self.polished = record.arrived
        rows, d = record.rows[~record.failed()], context.dimension
        distances = (((rows.points - x) / record.lengths) ** 2).sum(axis=1)
        rows = rows[np.argsort(distances, kind="stable")[: min(8 + 4 * d, 60)]]
        reach = np.maximum(np.abs(rows.points - x).max(axis=0), 1e-9 * self.window.width)
        reach = np.where(context.step > 0, np.inf, reach)
        if not np.ptp(rows.values):
            return None
        window = Window.within(context, x - reach, x + reach)
        model = Model(window, rows, pending[:0], True, None)
        if is_among(model.bottom[None], window.inward(np.vstack([record.rows.points, pending])))[0]:
            return None
        return window.outward(model.bottom)

    def _grow(self, model: Model) -> None:
        """Double the window on each open side that the best point is at, and clearly gains from."""
        sides = self.window.open_sides(model.best)
        if not sides.any():
            return
        pulled = np.where(np.eye(len(sides), dtype=bool)[sides != 0], 0, model.best)
        gains = model.posterior.mean(pulled) - model.posterior.mean(model.best[None])
        sides[sides != 0] *= gains > max(math.sqrt(model.quiet), 0.02)
        if sides.any():
            self.window, self.stale = self.window.grown(sides), True

    def tell(self, results: Results) -> None:
        for i, batch in enumerate(self.pending):
            if np.isclose(batch, results.points[0], rtol=1e-9, atol=1e-12).all(axis=1).any():
                del self.pending[i]
                break
        self._add(results)

    def observe(self, results: Results) -> None:
        self._add(results)

    def _add(self, results: Results) -> None:
        self.record.add(results)
        self.adopted, self.stale = None, True

    def adopt(self, x: np.ndarray) -> None:
        """Evaluate `x` next. If it lies outside the window, start again about it."""
        self.given = self.adopted = self.record.best = x
        if np.abs(self.window.inward(x)).max() > 0.5 + 1e-9:
            self.window, self.design = Window.about(self.context, x), None
            self.last, self.stale = None, True

    def _lowest(self) -> np.ndarray:
        rows = self.record.rows[self.record.rows.counts > 0]
        return rows.points[rows.values.argmin()] if len(rows) else self.context.start

    def recommend(self) -> np.ndarray:
        if self.adopted is not None:
            return self.adopted.copy()
        model = None if self.record.exact else self._model()
        return (model.x if model else self._lowest()).copy()

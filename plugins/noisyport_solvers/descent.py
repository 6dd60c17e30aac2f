"""A trust-region descent for an objective with no noise, which moves after every evaluation.

About the best point, the value at offset s is modelled as

    y = y_best + g·s + s'(H + D)s / 2 + e

H is the last model's Hessian. Its change D has a normal prior, so that with few points it changes
least (Powell, "Least Frobenius norm updating of quadratic models that satisfy interpolation
conditions"). e is what a quadratic misses, and its deviation grows as |s|³, so near points rule.
"""

from __future__ import annotations

import numpy as np

from noisyport import Batch, Context, Results
from noisyport_solvers._step import trust_step

MAX_DIMENSION = 200  # there is a fit for each evaluation
FIRST_RADIUS = 0.5  # in steps
POINTS, MOST_POINTS = 1.5, 120  # in a fit: times the quadratic's terms, and at most
MISFIT = 0.01  # the deviation of e at the radius, over that of D's term
POOR, GOOD = 0.1, 0.7  # the usual shares of the predicted fall, at which the radius changes
NEAR, SPANNED = 3.0, 0.2  # points within NEAR radii must reach this many radii in every direction
POLLED_AT = 1e-3  # the radius at which the reals are near enough to their best to try the rest
SMALLEST = 1e-9  # a radius, at which a smooth objective's values differ by rounding alone


class Descent:
    """Trust-region steps on a quadratic through the nearest values. By far the quickest way down a
    smooth basin when there is no noise, and of little use when there is.

    At the bottom it tries the neighbouring integers and categories, and goes on from a better one.
    """

    flexible = True
    offers = frozenset({"settled"})

    def __init__(self, context: Context) -> None:
        if context.dimension > MAX_DIMENSION:
            raise ValueError(f"descent takes up to {MAX_DIMENSION:,} dimensions; use cma")
        self.context = context
        self._free = np.flatnonzero(context.step == 0)
        d = len(self._free)
        self._kept = int(min(POINTS * (d + 1) * (d + 2) / 2, max(MOST_POINTS, 3 * d)))
        self._awaited = 0
        self.adopt(context.start)

    def adopt(self, x: np.ndarray) -> None:
        d = len(self._free)
        self.centre = self.context.snap(x[None])[0].copy()
        self.width = FIRST_RADIUS * float(np.mean(self.context.width))
        self.level = np.inf  # the value at the centre
        self._points, self._values = np.zeros((0, d)), np.zeros(0)
        self._hessian, self._unit = np.zeros((d, d)), 0.0
        self._step: tuple[Batch, float, float] | None = None  # its batch, length and fall
        self._missed = False
        self._polled = not self.context.step.any()
        self._poll: Batch | None = None

    def recommend(self) -> np.ndarray:
        return self.centre.copy()

    @property
    def settled(self) -> bool:
        return self._polled and (self.width < SMALLEST or not len(self._free))

    def observe(self, results: Results) -> None:
        """Once it has settled, it goes on from any lower point that another solver finds."""
        values = np.where(results.count > 0, results.mean, np.inf)
        if self.settled and values.min() < self.level - 1e-9 * abs(self.level):
            self.adopt(results.points[values.argmin()])

    def ask(self) -> Batch:
        context, d = self.context, len(self._free)
        self._awaited += 1
        if not (self._polled or self._poll) and (self.width < POLLED_AT or not d):
            self._poll = Batch(self._neighbours())
            return self._poll
        if not d:
            return Batch(self.centre[None])
        self.width = max(self.width, SMALLEST / 2)
        if len(self._values) <= d and self._awaited == 1:
            axes = self.width * np.eye(d)
            return Batch(self._at(np.vstack([np.zeros(d), axes, -axes])))
        if self._step is not None or len(self._values) <= d:  # other workers improve the model
            return self._probe(context.rng.standard_normal(d))
        offsets = self._points - self.centre[self._free]
        if self._missed:
            self._missed = False
            if (gap := self._unexplored(offsets / self.width)) is not None:
                return self._probe(gap)
            self.width /= 2
        step, fall = self._model_step(offsets / self.width)
        length = float(np.linalg.norm(step))
        if length < 1e-3 or not fall > 0:  # the model has nothing to offer at this radius
            self.width /= 4
            return self._probe(context.rng.standard_normal(d))
        batch = Batch(self._at(self.width * step[None]))
        self._step = batch, self.width * length, fall
        return batch

    def _neighbours(self) -> np.ndarray:
        """The centre, and the points one step from it in one discrete coordinate."""
        context = self.context
        steps = np.diag(np.where(context.kinds == "category", 1.5, 1) * context.step)
        moved = np.clip(self.centre + np.vstack([steps, -steps]), context.lower, context.upper)
        return np.unique(context.snap(np.vstack([self.centre, moved])), axis=0)

    def _at(self, offsets: np.ndarray) -> np.ndarray:
        points = np.tile(self.centre, (len(offsets), 1))
        points[:, self._free] += offsets
        return np.clip(points, self.context.lower, self.context.upper)

    def _probe(self, direction: np.ndarray) -> Batch:
        """A point a radius away along a line, on the side that the bounds cut less."""
        both = self._at(np.outer([1, -1], self.width * direction / np.linalg.norm(direction)))
        return Batch(both[[np.linalg.norm(both - self.centre, axis=1).argmax()]])

    def _unexplored(self, s: np.ndarray) -> np.ndarray | None:
        """A direction that the near points do not cover. A poor step may be due to that."""
        near = s[np.linalg.norm(s, axis=1) <= NEAR]
        reach, directions = np.linalg.eigh(near.T @ near)
        return directions[:, 0] if reach[0] < SPANNED**2 else None

    def _model_step(self, s: np.ndarray) -> tuple[np.ndarray, float]:
        """The step in radii, and the fall that the model predicts."""
        n, d = s.shape
        hessian = self._hessian * self.width**2
        y = (self._values - self.level) / self._unit - np.einsum("ij,ij->i", s @ hessian, s) / 2
        # Each equation is divided by its point's squared distance, which keeps the sizes alike.
        lengths = np.maximum(np.linalg.norm(s, axis=1), 1e-4)
        u, linear = s / lengths[:, None], s / lengths[:, None] ** 2
        kernel = (u @ u.T) ** 2 / 2 + np.diag((MISFIT * lengths) ** 2 + 1e-12)
        system = np.block([[kernel, linear], [linear.T, -1e-12 * np.eye(d)]])
        solution = np.linalg.solve(system, np.r_[y / lengths**2, np.zeros(d)])
        gradient, hessian = solution[n:], hessian + (u.T * solution[:n]) @ u
        self._hessian = hessian / self.width**2
        curvature, turn = np.linalg.eigh(hessian)
        least = 1e-3 * np.linalg.norm(gradient) + 1e-12 * np.abs(curvature).max() + 1e-100
        low, high = (
            (bound - self.centre)[self._free] / self.width
            for bound in (self.context.lower, self.context.upper)
        )
        step = turn @ trust_step(gradient @ turn, np.maximum(curvature, least), 1, turn, low, high)
        step = np.clip(step, low, high)
        return step, -self._unit * float(gradient @ step + step @ hessian @ step / 2)

    def tell(self, results: Results) -> None:
        self._awaited -= 1
        values = np.where(results.count > 0, results.mean, np.inf)
        if self._poll and (results.batch is None or results.batch is self._poll):
            self._poll, self._polled, best = None, True, results.points[values.argmin()]
            if values.min() < values[(results.points == self.centre).all(axis=1)].min(
                initial=np.inf
            ):
                self.adopt(best)
            return
        stale = (np.delete(results.points - self.centre, self._free, axis=1) != 0).any(axis=1)
        values[stale] = np.inf  # such a point was asked for before a discrete coordinate moved
        if self._step is not None and (results.batch is None or results.batch is self._step[0]):
            (_, length, fall), self._step = self._step, None
            share = (self.level - values[0]) / fall
            self._missed = share < POOR
            if not self._missed:
                self.width = max(self.width / 2, 2 * length if share > GOOD else length)
        elif not np.isfinite(values).all():
            self.width *= 0.7
        if values.min() < self.level:
            self.centre, self.level = results.points[values.argmin()].copy(), float(values.min())
        good = np.isfinite(values)
        points = np.vstack([self._points, results.points[good][:, self._free]])
        values = np.r_[self._values, values[good]]
        nearest = np.argsort(np.linalg.norm(points - self.centre[self._free], axis=1))
        self._points, self._values = points[nearest[: self._kept]], values[nearest[: self._kept]]
        if not self._unit and len(values):
            self._unit = float(np.median(np.abs(values))) or 1.0


SOLVERS = {"descent": Descent}

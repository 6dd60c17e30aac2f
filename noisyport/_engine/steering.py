"""Lets any solver search under constraints, by adding a penalty to the values that it is told.

A point that breaks a known constraint is evaluated at the nearest feasible one. That alone would
leave a plateau beyond the edge, so the value also grows with the distance. The penalty is mild: a
solver that is pressed against an edge comes to rest a little beyond it, where the values are
smooth, and moves along it as it does in the open.

Measured constraints add the penalty of a `Guide`, which also picks the point to recommend.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from noisyport._engine.measured.guide import Guide, spread
from noisyport._space import Space
from noisyport.contract import Results

# The penalty's slope, in spreads of the values for each width of the search. Far less lets a solver
# drift off an optimum just inside an edge, and far more keeps it from reaching a corner.
PULL = 0.5
RECENT = 40  # points that give the spread and the width, so that one small batch does not
# The growth of the evidence after which a guide is updated, which keeps the cost of that linear:
# for a recommendation, and for a penalty, which goes more by each point's own evaluations.
FRESH, USABLE = 1.06, 1.3


class Steering:
    """Stands between one solver and its results. `own` is always the solver's recommendation."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self.guide: Guide | None = None
        self._points, self._values = np.zeros((0, space.dimension)), np.zeros(0)
        self._spread, self._width = 0.0, 1.0

    def _follow(self, results: Results) -> None:
        """Keep up with the search, so that a penalty has the values' units at every scale."""
        good = results.count > 0
        keep = max(RECENT, int(good.sum()))
        self._points = np.vstack([self._points, results.points[good]])[-keep:]
        self._values = np.append(self._values, results.mean[good])[-keep:]
        if len(self._values) > 1:
            values, width = float(spread(self._values)), np.sqrt(self._points.var(axis=0).mean())
            if 0 < values < np.inf and width > 0:
                self._spread, self._width = values, float(width)

    def _updated(self, own: np.ndarray, growth: float) -> Guide | None:
        """The guide, unless it has nothing to go by."""
        guide, space = self.guide, self._space
        if not guide or not guide.evidence.count:
            return None
        if guide.evidence.count >= growth * guide.updated_at:
            recent = space.feasible(self._points[-10 * RECENT :])
            guide.update(space.feasible(own[None])[0], recent, self._width, self._spread)
        return guide

    def penalised(self, results: Results, own: np.ndarray, asked: bool) -> Results:
        """The results as the solver is to see them. `asked` is whether it asked for them."""
        with np.errstate(all="ignore"):
            if asked or not self._spread:
                self._follow(results)
            feasible = self._space.feasible(results.points)
            distances = np.linalg.norm(self._space.snap(results.points) - feasible, axis=1)
            penalty = PULL * self._spread * (np.hypot(1, distances / self._width) - 1)
            if guide := self._updated(own, USABLE):
                penalty = penalty + guide.penalty(feasible)
            return dataclasses.replace(results, mean=np.nan_to_num(results.mean + penalty))

    def recommend(self, own: np.ndarray, anew: bool) -> np.ndarray:
        """The point to recommend for the solver. Unless `anew`, it may lag a little."""
        with np.errstate(all="ignore"):
            guide = self._updated(own, 0 if anew else FRESH)
        return guide.choice if guide else own

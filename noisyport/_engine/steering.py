"""Lets any solver search under constraints, by adding a penalty to the values that it sees.

A point that breaks a known constraint is evaluated at the nearest feasible one. That alone would
leave a plateau beyond the edge, so the value also grows with the distance. The penalty is mild: a
solver that is pressed against an edge comes to rest a little beyond it, where the values are
smooth, and moves along it as it does in the open.

Measured constraints add the penalty of the leader's `Guide`. Each member's guide also picks the
point to recommend for it.
"""

from __future__ import annotations

import dataclasses
from typing import Protocol

import numpy as np

from noisyport._engine.measured.guide import Guide, spread
from noisyport._engine.measured.table import Measured
from noisyport._space import Space
from noisyport.contract import Results
from noisyport.models import Evidence

# The penalty's slope, in spreads of the values for each width of the search. Far less lets a solver
# drift off an optimum just inside an edge, and far more keeps it from reaching a corner.
PULL = 0.5
RECENT = 40  # points that give the spread and the width, so that one small batch does not
# The growth of the evidence after which a guide is updated, which keeps the cost of that linear:
# for a recommendation, and for a penalty, which goes more by each point's own evaluations.
FRESH, USABLE = 1.06, 1.3


class Steered(Protocol):
    """What steering needs of a member."""

    own: np.ndarray  # its solver's recommendation
    guide: Guide | None


class Steering:
    """Stands between the solvers and their results. Without constraints it does nothing."""

    def __init__(self, space: Space, evidence: Evidence) -> None:
        self._space, self._evidence = space, evidence
        self._measured: Measured | None = None
        self._points, self._values = np.zeros((0, space.dimension)), np.zeros(0)
        self._spread, self._width = 0.0, 1.0
        self._penalised = self._repriced = 0  # the evidence's count, when its new or all rows were

    def measure(self) -> Measured:
        """Take the measured constraints into account from now on."""
        self._measured = Measured(self._evidence)
        return self._measured

    def unmeasure(self) -> None:
        self._measured, self._penalised, self._repriced = None, 0, 0
        self._evidence._penalise(0, np.zeros(len(self._evidence.rows().ids)))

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

    def _guide(self, member: Steered, growth: float) -> Guide | None:
        """The member's guide, unless there is nothing to go by."""
        measured, space = self._measured, self._space
        if not measured or not measured.count:
            return None
        guide = member.guide = member.guide or Guide(space, measured)
        if measured.count >= growth * guide.updated_at:
            recent = space.feasible(self._points[-10 * RECENT :])
            guide.update(space.feasible(member.own[None])[0], recent, self._width, self._spread)
        return guide

    def _pull(self, points: np.ndarray, places: np.ndarray) -> np.ndarray:
        distances = np.linalg.norm(points - places, axis=1)
        return PULL * self._spread * (np.hypot(1, distances / self._width) - 1)

    def catch_up(self, leader: Steered) -> None:
        """Penalise the evidence's new rows. Now and then all are, at the latest prices."""
        evidence, since = self._evidence, self._penalised
        if not (self._space.region or self._measured) or since == evidence.count:
            return
        if evidence.count >= min(
            USABLE * self._repriced, self._repriced + 1 + self._repriced**2 / 400
        ):
            since, self._repriced = 0, evidence.count
        rows, self._penalised = evidence.rows(since), evidence.count
        with np.errstate(all="ignore"):
            penalty = self._pull(rows.points, rows.places)
            if guide := self._guide(leader, USABLE):
                known = rows.counts * np.isfinite(rows.outputs).all(axis=1)
                penalty = penalty + guide.penalty(rows.places, rows.outputs, known)
        evidence._penalise(since, np.nan_to_num(penalty))

    def penalised(self, results: Results, leader: Steered, led: bool) -> Results:
        """The results as the solvers are to see them. `led` is whether they are the leader's."""
        space, measured = self._space, self._measured
        if not (space.region or measured) or not len(results.mean):
            return results
        with np.errstate(all="ignore"):
            if led or not self._spread:
                self._follow(results)
            self.catch_up(leader)
            places = space.feasible(results.points)
            penalty = self._pull(space.snap(results.points), places)
            if measured and (guide := self._guide(leader, USABLE)):
                penalty = penalty + guide.penalty(places, *measured.at(places))
            return dataclasses.replace(results, mean=np.nan_to_num(results.mean + penalty))

    def recommend(self, member: Steered, anew: bool) -> np.ndarray:
        """The point to recommend for the member. Unless `anew`, it may lag a little."""
        if not self._measured:
            return member.own
        with np.errstate(all="ignore"):
            guide = self._guide(member, 0 if anew else FRESH)
        return guide.choice if guide else member.own

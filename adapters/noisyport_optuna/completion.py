"""Turns the portfolio's point into parameters that the objective could draw.

Only a trial shows which conditional parameters go together, and what their ranges then are.
"""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial

from noisyport_optuna import outcome
from noisyport_optuna.log import Log
from noisyport_optuna.space import Point, Space, external, point_of

MOST = 32  # good trials, of which the most typical is chosen


class Neighbours:
    """The trials around `x` that succeeded: those that were feasible, and from trial `since` on,
    if there are any."""

    def __init__(self, log: Log, space: Space, x: Point, since: int) -> None:
        self._log, self._space, self._x, self._since = log, space, x, since
        self._categories = Space(item for item in space.items() if item[1].kind == "categorical")
        self._points: dict[int, Point] = {}

    @functools.cached_property
    def trials(self) -> list[FrozenTrial]:
        """The nearest first. Most studies never need them."""
        finished = self._log.finished.values()
        good = list(filter(outcome.usable, finished))
        good = good or [trial for trial in finished if not math.isnan(outcome.value(trial))]
        good = [trial for trial in good if trial.number >= self._since] or good
        self._points = {trial.number: self._space.locate(trial) for trial in good}
        return sorted(good, key=self._remoteness)

    def _remoteness(self, trial: FrozenTrial) -> tuple[float, ...]:
        point, space, x = self._points[trial.number], self._space, self._x
        distances = self._categories.distance(point, x), space.distance(point, x)
        return not space.holds(x | point), *distances, -trial.number

    def lender(self) -> FrozenTrial | None:
        """A trial whose values suit `x`, for the parameters that the portfolio does not search."""
        if self._log.survey.latest.keys() <= self._space.names or not self.trials:
            return None
        nearest, points = self.trials[0], self._points
        others = Space.of(
            {k: d for k, d in nearest.distributions.items() if k not in self._space.names}
        )
        alike = [
            trial
            for trial in self.trials
            if trial.params.keys() == nearest.params.keys()
            and self._categories.same(points[trial.number], points[nearest.number])
            and others.holds(points[trial.number])
        ] or [nearest]
        # The very best is mostly luck, so take the one in the midst of the best quarter.
        sign = -1 if self._log.maximize else 1
        alike.sort(key=lambda trial: (sign * outcome.value(trial), trial.number))
        best = [point_of(trial) for trial in alike[: min(math.ceil(len(alike) / 4), MOST)]]
        return alike[int(np.argmin([sum(others.distance(a, b) for b in best) for a in best]))]

    def parameters(self) -> dict[str, Any]:
        """Those of `x` if the trials show which are drawn there, and else the nearest trial's."""
        survey, lender = self._log.survey, self.lender()
        params = (lender.params if lender else {}) | external(self._x, survey.latest)
        shapes = survey.branches.shapes
        if len(shapes) > 1:
            deciding = {key for key, axis in self._space.items() if axis.step}
            if survey.branches.explained_by(self._space):
                deciding = {when.parent for when in self._space.conditions.values()}
            parents = Space(item for item in self._space.items() if item[0] in deciding)
            twins = [t for t in self.trials if parents.same(self._points[t.number], self._x)]
            shapes = {frozenset(trial.params) for trial in twins}
        names = frozenset().union(*shapes)
        if len(shapes) == 1 and names <= params.keys() and not names & survey.moving:
            return {name: value for name, value in params.items() if name in names}
        return dict(self.trials[0].params)

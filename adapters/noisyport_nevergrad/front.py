"""One run whose loss is a vector."""

from __future__ import annotations

import dataclasses
from typing import Any

import nevergrad as ng
import numpy as np

import noisyport
from noisyport_nevergrad.matcher import Matcher


class FrontMatcher(Matcher):
    """Matches candidates with the trials of a `ParetoPortfolio`."""

    _kind = noisyport.ParetoPortfolio
    portfolio: noisyport.ParetoPortfolio

    def tell(
        self, candidate: ng.p.Parameter, loss: Any, violation: Any, *, asked: bool, again: bool
    ) -> None:
        vector, trial, outcome = self._match(candidate, loss, violation)
        if trial is not None:
            self.portfolio.tell(trial, outcome)
        elif asked or candidate.satisfies_constraints():
            self.portfolio.observe([self.layout.point(vector)], [outcome], spent=asked)

    def recommend(self) -> ng.p.Parameter:
        raise RuntimeError(
            "With several objectives no one candidate is best. Use optimizer.pareto_front()."
        )

    def candidates(self, size: int | None) -> list[ng.p.Parameter]:
        """The front's points with their estimates as `losses`, evenly thinned to `size`."""
        points, found = self.portfolio.result().points, []
        count = len(points) if size is None else min(size, len(points))
        for place in np.linspace(0, len(points) - 1, count).round().astype(int):
            found.append(self._candidate(points[place].x))
            found[-1]._losses = np.array(points[place].fun)
        return found

    def result(self) -> Any:
        front = self.portfolio.result()
        points = tuple(dataclasses.replace(p, x=self._value(p.x)) for p in front)
        return dataclasses.replace(front, points=points, history=self._in_values(front.history))

"""Lets any solver search under constraints, by adding a penalty to the values that it is told.

A point that breaks a known constraint is evaluated at the nearest feasible one. That alone would
leave a plateau beyond the edge, so the value also grows with the distance. The penalty is mild: a
solver that is pressed against an edge comes to rest a little beyond it, where the values are
smooth, and moves along it as it does in the open.
"""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import numpy as np

from noisyport._space import Space
from noisyport.contract import Context, Factory, Results

# The penalty's slope, in spreads of the values for each width of the search. Far less lets a solver
# drift off an optimum just inside an edge, and far more keeps it from reaching a corner.
PULL = 0.5
RECENT = 40  # points that give the spread and the width, so that one small batch does not


def steered(factories: dict[str, Any], space: Space) -> dict[str, Any]:
    return {name: functools.partial(Steered, each, space) for name, each in factories.items()}


class Steered:
    """A solver that is told penalised values. It has whatever else the solver has."""

    def __init__(self, factory: Factory, space: Space, context: Context) -> None:
        self._solver: Any = factory(context)
        self._space = space
        self._points, self._values = np.zeros((0, context.dimension)), np.zeros(0)
        self._spread, self._width = 0.0, 1.0

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        found = getattr(self._solver, name)
        return self._observe if name == "observe" else found

    def tell(self, results: Results) -> None:
        self._measure(results)
        self._solver.tell(self._penalised(results))

    def _observe(self, results: Results) -> None:
        if not self._spread:
            self._measure(results)
        self._solver.observe(self._penalised(results))

    def _measure(self, results: Results) -> None:
        """Follow the search, so that the penalty has the values' units at every scale."""
        good = results.count > 0
        keep = max(RECENT, int(good.sum()))
        self._points = np.vstack([self._points, results.points[good]])[-keep:]
        self._values = values = np.append(self._values, results.mean[good])[-keep:]
        if len(values) > 1:
            deviations = np.abs(values - np.median(values))
            spread = 1.5 * np.median(deviations) or deviations.mean()
            width = np.sqrt(self._points.var(axis=0).mean())
            if spread > 0 and width > 0:
                self._spread, self._width = spread, width

    def _penalised(self, results: Results) -> Results:
        space, points = self._space, results.points
        distances = np.linalg.norm(space.snap(points) - space.feasible(points), axis=1)
        penalty = PULL * self._spread * (np.hypot(1, distances / self._width) - 1)
        return dataclasses.replace(results, mean=results.mean + penalty)

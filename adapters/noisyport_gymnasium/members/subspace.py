"""Lets any solver search one network's weights, within the points of several networks."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

import noisyport
from noisyport.models import Evidence, Surface
from noisyport_gymnasium.members.trial import Trial
from noisyport_gymnasium.points import Points

# The optional parts of the contract that pass through unchanged. `settled` does not, since the
# core would start a copy at a random tagged point.
ATTRIBUTES = "flexible", "wins_ties", "tail_size", "close"
METHODS = "observe", "adopt"  # which take points


@dataclasses.dataclass(frozen=True)
class _Lifted(noisyport.Batch):
    asked: Any = None  # what the solver's `ask` returned


class Subspace:
    """The solver of `factory`, which starts at the point `start` and keeps to its network.

    That solver's step of 1 is `step` in the weights. Its evidence holds the episodes that it is
    told of or observes, and points of other networks never reach it. With a `trial` it waits for
    that, and spends no time on what it observes until then.
    """

    def __init__(
        self,
        context: noisyport.Context,
        factory: Any,
        points: Points,
        start: np.ndarray,
        step: float = 1.0,
        trial: Trial | None = None,
    ) -> None:
        self._context, self._points, self._step = context, points, step
        self._trial, self._waits = trial, trial is not None
        self._layout, weights = points.split(start)
        far = np.full(len(weights), np.inf)
        run = context.budget, context.workers, context.rng, context.paired
        self._inner = noisyport.Context(len(weights), weights / step, -far, far, *run)
        self._evidence = self._inner.evidence = Evidence(len(weights))
        self._inner.surface = Surface(self._inner, self._evidence)  # type: ignore[arg-type]
        self._solver = factory(self._inner)
        declared = getattr(self._solver, "offers", None)
        self.offers = set(declared if isinstance(declared, set | frozenset) else ()) - {"settled"}
        self.offers |= {"needs"} if trial else set()

    @property
    def needs(self) -> int:
        if self._trial is None:
            return self._solver.needs
        return self._trial.length(self._layout, self._context.budget)

    def __getattr__(self, name: str) -> Any:
        """It has the optional parts that its solver has."""
        if name not in ATTRIBUTES + METHODS:
            raise AttributeError(name)
        part = getattr(self._solver, name)
        return getattr(self, f"_{name}") if name in METHODS else part

    def ask(self) -> noisyport.Batch:
        for name in "budget", "workers", "exact":  # which the run may change
            setattr(self._inner, name, getattr(self._context, name))
        self._waits, asked = False, self._solver.ask()
        batch = asked if isinstance(asked, noisyport.Batch) else noisyport.Batch(asked)
        return _Lifted(self._lifted(batch.points), batch.repeats, batch.groups, asked)

    def tell(self, results: noisyport.Results) -> None:
        points, batch = self._lowered(results.points), results.batch.asked
        self._solver.tell(self._noted(dataclasses.replace(results, points=points, batch=batch)))

    def recommend(self) -> np.ndarray:
        self._evidence.best = np.array(self._solver.recommend(), dtype=float)
        return self._lifted(self._evidence.best)

    def _noted(self, results: noisyport.Results) -> noisyport.Results:
        values = np.where(results.count > 0, results.mean, np.nan)
        self._evidence.add(results.points, values, results.stderr, results.group)
        return results

    def _observe(self, results: noisyport.Results) -> None:
        if (rows := np.flatnonzero(self._points.of(self._layout, results.points))).size:
            own: dict[str, Any] = {
                k: v[rows] for k, v in vars(results).items() if isinstance(v, np.ndarray)
            }
            own["points"] = self._lowered(own["points"])
            own["extras"] = results.extras and [results.extras[row] for row in rows]
            results = self._noted(noisyport.Results(**own))
            if not self._waits:
                self._solver.observe(results)

    def _adopt(self, x: np.ndarray) -> None:
        if self._points.of(self._layout, x):
            self._solver.adopt(self._lowered(x))

    def _lifted(self, own: Any) -> np.ndarray:
        return self._points.tagged(self._layout, self._step * np.asarray(own, dtype=float))

    def _lowered(self, points: np.ndarray) -> np.ndarray:
        return points[..., : self._layout.dimension] / self._step

"""Ends a search once its policy is shown, in fresh episodes, to reach a target return.

The checks are batches that a wrapper slips in among a solver's own. So they count against the
budget, run on the workers and are in the journal, whatever the solver.
"""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

import noisyport
from noisyport_gymnasium.solvers import is_default, listed, named, resolved

# A check looks at its mean after each of these numbers of episodes, and ends if that is too low.
LOOKS = (2, 8, 32, 64, 128)
ENOUGH = 32  # episodes to confirm on; fewer often miss a policy that fails one time in ten
MARGIN = 2.5  # standard errors above the target; more than the usual 2, since checks are repeated
SPACING = 3  # episodes of search for each one that a failed check took
# What "default" stands for here, since each solver needs a wrapper: the core's own for noise.
CHECKED_DEFAULT = "gp", "regression", "cma"


class Target:
    """What the solvers of one search share: the return to reach, and the point that reached it."""

    def __init__(self, wanted: Any) -> None:
        real = isinstance(wanted, numbers.Real) and not isinstance(wanted, bool)
        if not real or not math.isfinite(wanted):
            raise ValueError(f"target must be a mean return, as a finite number, not {wanted!r}.")
        self.wanted = float(wanted)
        self.point: np.ndarray | None = None  # in the solvers' coordinates
        self.holders: set[str] = set()  # the solvers that have recommended it
        self._names: list[str] = []
        self._finishing = self._judged = False
        self._context: noisyport.Context | None = None

    def aim(self, final: int | None, options: dict[str, Any], judged: bool) -> None:
        """Make the solvers in `options` check for the target, and the callback end the search.

        The core's judge may answer with another point than the confirmed one. That can be seen
        where the solvers' points are the user's, and only such a search may be `judged`.
        """
        own, self._judged = options.get("callback"), judged
        schedule = options.get("schedule") or noisyport.Schedule()
        if not judged and isinstance(schedule, noisyport.Schedule) and not schedule.r:
            # Any lag chooses the paper's plan, in which the leader's point is the answer.
            lag = schedule.lag or (lambda evaluations: evaluations)
            options["schedule"] = dataclasses.replace(schedule, lag=lag)
        options["solvers"] = [
            self._watch(solver)
            for each in listed(options.get("solvers"))
            for solver in (CHECKED_DEFAULT if is_default(each) else [each])
        ]

        def callback(progress: noisyport.Progress) -> Any:
            self._finish_if_reached(progress, final)
            return own and own(progress)

        if own is None or callable(own):  # the core refuses any other
            options["callback"] = callback

    def _watch(self, solver: Any) -> Callable[[noisyport.Context], Any]:
        """A factory for `solver` with checks, under the name that it would have had."""
        name, factory = resolved(solver)
        self._names.append(name)
        name += f"#{copies}" if (copies := self._names.count(name)) > 1 else ""

        def checked(context: noisyport.Context) -> Any:
            self.point, self.holders = None, set()  # a journal's replay may start again
            self._context = context
            return _Checked(factory(context), name, self)

        return named(name, checked) if callable(factory) else factory  # or the core refuses it

    def reached_by(self, run: noisyport.Progress | noisyport.Result) -> bool:
        """Whether the answer is the confirmed point or, where there is no noise, a better one."""
        if self.point is None or run.solver not in self.holders:
            return False
        exact = self._context is not None and self._context.exact
        return not self._judged or exact or np.allclose(run.x, self.point)

    def _finish_if_reached(self, progress: noisyport.Progress, final: int | None) -> None:
        """The final estimate has episodes of its own, since a check that passed is biased."""
        if not self._finishing and self.reached_by(progress):
            self._finishing = True
            progress.finish(None if final is None else max(final, 1))


class _Checked:
    """A solver whose recommendation is checked whenever one of its episodes reaches the target."""

    def __init__(self, solver: noisyport.Solver, name: str, target: Target) -> None:
        self._solver, self._name, self._target = solver, name, target
        self._candidate: np.ndarray | None = None  # the point under check
        self._out: noisyport.Batch | None = None  # a check's batch that is not yet told
        self._sums = np.zeros(3)  # of 1, the excess over the target, and its square
        self._wait = 0  # episodes of search before the next check
        self._spent = 0  # episodes, on checks

    @property
    def needs(self) -> int:
        """A solver that does not offer this raises an AttributeError, as it should."""
        return self._solver.needs + self._spent  # type: ignore[attr-defined]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._solver, name)

    def ask(self) -> np.ndarray | noisyport.Batch:
        point = self._candidate if self._target.point is None else self._target.point
        if point is None or self._out is not None:
            return self._solver.ask()
        count = int(self._sums[0])
        self._out = noisyport.Batch(point[None], next(n for n in LOOKS if n > count) - count)
        self._spent += int(self._out.repeats)  # type: ignore[arg-type]
        return self._out

    def tell(self, results: noisyport.Results) -> None:
        if results.batch is self._out:
            self._out = None
            self._look(results)
            if observe := getattr(self._solver, "observe", None):
                observe(results)
            return
        self._solver.tell(results)
        self._wait -= int(results.count.sum())
        reached = -results.mean[results.count > 0] >= self._target.wanted
        if self._candidate is None and self._wait <= 0 and reached.any():
            self._candidate = np.array(self._solver.recommend(), dtype=float)

    def _look(self, results: noisyport.Results) -> None:
        count, excess = int(results.count[0]), -results.mean[0] - self._target.wanted
        scatter = (count - 1) * results.variance[0] if count > 1 else 0.0
        self._sums += count, count * excess, scatter + count * excess**2
        total, first, second = self._sums
        hopeful = count > 0 and first >= 0
        if hopeful and total >= ENOUGH and self._target.point is None:
            error = math.sqrt(max(second - first**2 / total, 0) / (total - 1) / total)
            if first / total >= MARGIN * error:
                self._target.point = self._candidate
        if not hopeful or total >= LOOKS[-1] or self._target.point is not None:
            self._candidate, self._sums, self._wait = None, np.zeros(3), SPACING * int(total)

    def recommend(self) -> np.ndarray:
        if self._target.point is None:
            return self._solver.recommend()
        self._target.holders.add(self._name)
        return self._target.point

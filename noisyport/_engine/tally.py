"""Counts a run's evaluations, and writes its history in the user's coordinates and sign."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from noisyport.history import History, Snapshot
from noisyport.models.seen import MAX_LEVELS

ACCOUNTS = {"comparison": "comparisons", "final": "final estimate", "baseline": "the baseline"}
RECENT = 256  # good points that are kept to fall back on, which bounds the memory
TRACE_GROWTH = 1.02  # between snapshots, so that a run of millions has a few hundred
POOLED = 9  # values, whose median a few far points do not move
MEMORY = 0.15  # of the run so far, in a running win rate: its lag against its noise
LEAST_MEMORY = 20  # evaluations, so that one win moves the rate by 0.05 at most


def account(purpose: str, solver: str) -> str:
    """The key of `History.spent` that a trial counts under."""
    return ACCOUNTS.get(purpose, solver)


class Tally:
    """What a run has seen in all. Values are as minimised: the user's times `sign`."""

    def __init__(self, maximize: bool, decode: Callable[[Any], Any]) -> None:
        self.geometric = False  # whether the solvers see the values' logarithms
        self.sign = -1.0 if maximize else 1.0
        self.decode = decode  # from one point to the user's form
        self.history = History()
        self.nfev = self.failures = 0
        self.lowest, self.highest = math.inf, -math.inf
        self.lowest_at: Any = None
        self.recent: list[np.ndarray] = []  # the latest good points, once any has failed
        self.levels: set[float] | None = set()  # every value so far, while they are few
        self.constraints: list[str] = []  # the names of the measured ones, once any has come
        self._rate = _RunningMean()
        self._latest = np.zeros(0)  # the leader's values

    @property
    def worst(self) -> float:
        return self.highest if self.highest > -math.inf else 0.0

    def count(
        self,
        account: str,
        points: Any,
        rows: Any,
        values: float | np.ndarray,
        constraints: np.ndarray | None = None,
    ) -> None:
        """Count an evaluation at each of these `rows` of `points`.

        One that broke its measured `constraints` cannot be the lowest.
        """
        self._spend(account, len(rows))
        if self.levels is not None:
            told = values.tolist() if isinstance(values, np.ndarray) else (values,)
            self.levels.update(filter(math.isfinite, told))
            self.levels = self.levels if len(self.levels) <= MAX_LEVELS else None
        if isinstance(values, np.ndarray):
            good = np.flatnonzero(np.isfinite(values))
            self.failures += len(values) - len(good)
            if not good.size:
                return
            best = good[values[good].argmin()]
            low, high = float(values[best]), float(values[good].max())
        elif math.isfinite(values):
            best, low, high = 0, values, values
        else:
            self.failures += 1
            return
        if constraints is not None:
            feasible = np.where(
                (constraints <= 0).all(axis=1) & np.isfinite(values), values, np.inf
            )
            best, low = feasible.argmin(), float(feasible.min())
        if low < self.lowest:
            self.lowest, self.lowest_at = low, points[rows[best]]
        if high > self.highest:
            self.highest = high

    def count_aside(self, account: str, values: np.ndarray) -> None:
        """Count evaluations that are no part of the search, as the baseline's are not."""
        self._spend(account, len(values))
        self.failures += int(np.count_nonzero(~np.isfinite(values)))

    def _spend(self, account: str, count: int) -> None:
        self.nfev += count
        self.history.spent[account] = self.history.spent.get(account, 0) + count

    def expect_constraints(self, constraints: np.ndarray) -> None:
        """Every evaluation is to have as many as each row of these."""
        if not self.constraints:
            self.constraints = [f"constraints[{i}]" for i in range(constraints.shape[1])]

    def remember(self, points: np.ndarray, good: np.ndarray) -> None:
        """Keep the `good` points of a batch, in a run where points fail."""
        if self.failures or self.recent or not good.all():
            self.recent = [*self.recent, *points[good][-RECENT:]][-RECENT:]

    def note(self, text: str) -> None:
        """Record what the plan or the judge has just done, and why."""
        self.history.notes.append((self.nfev, text))

    def lead(self, name: str) -> None:
        leaders = self.history.leaders
        if not leaders or leaders[-1][1] != name:
            leaders.append((self.nfev, name))

    def trace(self, name: str, point: np.ndarray, values: np.ndarray) -> None:
        """Note the leader's point and the `values` of its latest batch, as `Snapshot` has it."""
        trace, outcomes = self.history.trace, self.levels is not None
        if values.size and outcomes:
            self._rate.add(values, self.nfev)
        # One or two points may only be exploring, so they are pooled with those before them.
        self._latest = values if len(values) > 2 else np.r_[self._latest, values][-POOLED:]
        if values.size and (not trace or self.nfev >= TRACE_GROWTH * trace[-1].nfev):
            with np.errstate(over="ignore"):
                estimate = self._rate.mean if outcomes else float(np.median(self._latest))
                shown = (
                    float(np.exp(self.sign * estimate)) if self.geometric else self.sign * estimate
                )
            trace.append(Snapshot(self.nfev, name, self.decode(point), shown + 0.0))


class _RunningMean:
    """A mean that forgets, ever more slowly as the run grows."""

    def __init__(self) -> None:
        self.mean = self._weight = 0.0
        self._nfev = 0

    def add(self, values: np.ndarray, nfev: int) -> None:
        kept = math.exp((self._nfev - nfev) / max(MEMORY * nfev, LEAST_MEMORY))
        self._weight, self._nfev = kept * self._weight + len(values), nfev
        with np.errstate(all="ignore"):
            self.mean += float(np.sum((values - self.mean) / self._weight))

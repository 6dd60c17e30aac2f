"""What the engine is told, and what it hands out. Points and values are as the user sees them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport.history import History


@dataclass(slots=True)
class Issued:
    """Trials that were handed out together, numbered from `number` on. Do not alter them."""

    number: int
    seeds: Any  # one a trial
    rows: Any  # each trial's point, as a row of the batch
    slot: int  # the first trial's place in the batch
    batch: OpenBatch
    instances: np.ndarray | None = None  # each trial's, as an index

    @property
    def purpose(self) -> str:
        """What the trials are for: "search", "comparison", "final" or "baseline"."""
        return self.batch.purpose

    def point(self, trial: int = 0) -> Any:
        """The point of the trial at that place among these, in the user's coordinates."""
        return self.batch.decoded[self.rows[trial]]

    def solver(self, trial: int = 0) -> str:
        """Whose point that is."""
        authors = self.batch.authors
        return authors[self.rows[trial]] if authors else self.batch.solver


@dataclass(slots=True)
class Told:
    """The value of trial `number`, or an array of them for all the trials issued with it.

    `reason` says why a trial failed. A `free` trial was not evaluated, and costs no budget.
    `constraints` are the measured ones, with a row a trial, which is NaN for one that failed.
    `extras` has an item a trial, also for a single one. It is None if no trial has any.
    """

    number: int
    value: Any
    stderr: Any = None
    reason: str | None = None
    free: bool = False
    constraints: np.ndarray | None = None
    extras: list[Any] | None = None


class Observed(NamedTuple):
    """Evaluations that the engine did not ask for. `Portfolio.observe` explains the flags."""

    points: Sequence[Any]
    values: np.ndarray
    stderr: np.ndarray | None = None
    spent: bool = False
    adopt: bool = False
    name: str = "points[{}]"  # what an error calls the point at an index
    constraints: np.ndarray | None = None
    extras: list[Any] | None = None
    instances: np.ndarray | None = None  # indices; -1 for a value that is a mean over them all


def known_extras(items: list[Any]) -> list[Any] | None:
    """The `extras` of an event, from an item for each of its evaluations."""
    return items if any(item is not None for item in items) else None


class BudgetSet(NamedTuple):
    """A plan for `budget` evaluations in all, the last `final` of them for the estimate."""

    budget: int | None
    final: int | None
    workers: int
    tolerance: float | None = None


class Ending(NamedTuple):
    """The search ended after `searched` evaluations, with `final` more to follow.

    The `reason` is "tolerance", or "crowd" where too many trials were pending for an estimate.
    """

    reason: str
    searched: int
    final: int


class Abandoned(NamedTuple):
    """The pending trials are given up at no cost, and later ones are numbered from `number` on."""

    number: int


class FinalSamples(NamedTuple):
    """The fresh evaluations of `solver`'s recommendation `x`, of which there may be none.

    `baseline` has those of the baseline, if the run has one. Rows of the two with equal `seeds`
    shared that seed.
    """

    x: Any
    solver: str
    values: np.ndarray = np.zeros(0)
    stderr: np.ndarray | None = None
    constraints: np.ndarray | None = None
    seeds: np.ndarray | None = None
    instances: np.ndarray | None = None
    baseline: FinalSamples | None = None


class Restored(NamedTuple):
    """Takes over from a stored run that does not replay. The members move to `start`, if given.

    `aside` has the values that were spent and that the search is not to see.
    """

    history: History
    start: Any
    final: FinalSamples | None
    aside: np.ndarray
    ending: Ending | None


class Kept(NamedTuple):
    """Trials that a stored run handed out, numbered from `number` on, are pending as they were.

    It follows `Abandoned` and `Restored`. No solver of this engine asked for these points.
    """

    number: int
    points: Sequence[Any]
    seeds: list[int]
    solvers: list[str]
    purpose: str
    instances: list[int]  # -1 for none


Event = Told | Observed | BudgetSet | Abandoned | Restored | Kept

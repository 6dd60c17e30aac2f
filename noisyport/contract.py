"""What a solver is given, and what it must do."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from noisyport.models import Evidence, Surface


@dataclass
class Context:
    """A solver's problem, in standard coordinates, where a step of 1 is a bold one.

    `lower` and `upper` are infinite where there is no bound. `budget` is the most that the solver
    can expect to get, or None; a run that is extended raises it or sets it to None. `workers` is
    how many evaluations run at once, and `paired` whether the points of a batch share seeds.
    `step` is the distance between neighbouring values of each integer or categorical coordinate,
    and 0 for a continuous one. `snap` maps points to the representative of the values they decode
    to. `exact` is True while the run's repeated evaluations show that there is no noise.

    `width` is the step to begin with along each coordinate. It is 1 unless the run knows better,
    and is set anew before each `adopt`. `kinds` says whether each coordinate is "real", "integer"
    or "category", and the coordinates of one category share a number in `parameter`. `evidence`
    holds all the run's evaluations and `surface` is the Gaussian process over them. Both are None
    for a solver that is driven by hand.
    """

    dimension: int
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    budget: int | None
    workers: int
    rng: np.random.Generator
    paired: bool = False
    step: np.ndarray = field(default_factory=lambda: np.zeros(0))
    snap: Callable[[np.ndarray], np.ndarray] = np.asarray
    exact: bool = False
    width: np.ndarray = field(default_factory=lambda: np.zeros(0))
    kinds: np.ndarray = field(default_factory=lambda: np.zeros(0))
    parameter: np.ndarray = field(default_factory=lambda: np.zeros(0))
    evidence: Evidence | None = None
    surface: Surface | None = None

    def __post_init__(self) -> None:
        if not self.step.size:
            self.step = np.zeros(self.dimension)
        if not self.width.size:
            self.width = np.ones(self.dimension)
        if not self.kinds.size:
            self.kinds = np.where(self.step > 0, "integer", "real")
        if not self.parameter.size:
            self.parameter = np.arange(self.dimension)


@dataclass(frozen=True)
class Batch:
    """Points to evaluate, `repeats` times each: one count for all, or one a point.

    In a paired run all the points share their seeds, repeat by repeat. `groups`, one label from 0
    up a point, confines the sharing to points with the same label.
    """

    points: ArrayLike
    repeats: ArrayLike = 1
    groups: ArrayLike | None = None


@dataclass(frozen=True)
class Results:
    """What a batch's evaluations gave, a row a point, in the order asked.

    `points` are clipped to the bounds. `count` is the number of evaluations that succeeded; where
    it is 0, `mean` is finite and worse than the rest of the batch. `variance` is that of one
    evaluation: the sample variance, or for a single value its told stderr squared, or else NaN.
    `stderr` is the error of `mean` that follows from told errors, NaN where none was told, and None
    if none was for any point. In a paired run, points with the same `group` shared their seeds.
    Under constraints, `mean` includes a penalty for breaking them.

    `batch` is the very object that `ask` returned, and `rows` says which of its points these are.
    Both are None in `observe`. `extras` has, for each point, a list of what the objective returned
    as an `Outcome`'s extras. It is None if there were none.
    """

    points: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    count: np.ndarray
    stderr: np.ndarray | None = None
    group: np.ndarray | None = None
    batch: Any = None
    rows: np.ndarray | None = None
    extras: list[list[Any]] | None = None


class Solver(Protocol):
    """A minimiser that a factory builds from a `Context`.

    It may also have:

    - `adopt(x)`, to move to the winner's point when the portfolio shares;
    - `observe(results)`, to learn from evaluations that it did not ask for;
    - `flexible = True`, if it can be asked again before it is told, and be told only some of a
      batch's points. Parallel runs then give it new work where they would repeat points;
    - `wins_ties = True`, if its recommendation is more precise than a comparison can show. It then
      wins a race that is too close to call;
    - `tail_size`, the usual size of the rare values that it has found to depend on the point, or 0.
      A race then counts such values in full, and allows for one that its samples missed.

    These count only if the solver lists them in a set named `offers`, as it may those above:

    - `close()`, to release threads or files. It is called when the solver is no longer needed;
    - `settled`, which is True once it has found the bottom of its basin. A copy of it then searches
      elsewhere. With no noise, it also gets no more turns while it stays settled;
    - `needs`, the evaluations of its own after which its recommendation shows what it can do. It
      waits until the budget affords those, and then gets them whatever the races say. It may raise
      the number, as when it starts again.
    """

    def ask(self) -> np.ndarray | Batch:
        """The points to evaluate next: an (n, d) array, or a `Batch`."""

    def tell(self, results: Results) -> None:
        """Learn from the results of the batch that `ask` gave."""

    def recommend(self) -> np.ndarray:
        """The best guess at the optimum. It is called after every `tell`, so keep it cheap."""


Factory = Callable[[Context], Solver]

"""One solver in a portfolio, shielded so that its faults retire it and harm nothing else."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport._engine.steering import Steering
from noisyport.contract import Batch, Context, Factory, Results
from noisyport.errors import SolverWarning

DIVERGED = 1e20  # times the size of the start


class _Fault(Exception):
    """The solver broke its contract."""


class Member:
    """A solver, with its open batches, its count of evaluations and its recommendation."""

    def __init__(self, name: str, factory: Factory, context: Context) -> None:
        self.name = name
        self.context = context
        self._lower, self._upper = context.lower.copy(), context.upper.copy()
        self._far = DIVERGED * (1 + np.abs(context.start).max(initial=0))
        self.best = context.start.copy()  # its recommendation, as of its last update
        self.steering: Steering | None = None  # in a run with constraints
        self._own = self.best  # the solver's, which measured constraints may move
        self.evaluations = 0  # in the batches that it has been told
        self.batches: list[OpenBatch] = []  # its batches that are being evaluated
        self.tail_size = 0.0  # of the rare values that it has found to depend on the point
        self.retired: str | None = None  # why, once it is
        self._held: tuple[np.ndarray, int | np.ndarray, np.ndarray | None] | None = None
        self._owed: np.ndarray | None = None  # a point that it has yet to adopt
        self.solver: Any = None
        if context.dimension:  # with every parameter fixed there is nothing to solve
            self._guard(self._build, factory)
        self.flexible = getattr(self.solver, "flexible", False) is True
        self.wins_ties = getattr(self.solver, "wins_ties", False) is True
        self.observes = hasattr(self.solver, "observe")

    @property
    def committed(self) -> int:
        """Its evaluations, with those under way."""
        return self.evaluations + sum(batch.total for batch in self.batches)

    @property
    def violation(self) -> float:
        """How far `best` is from being taken to meet the measured constraints."""
        return self.steering.guide.violation if self.steering and self.steering.guide else 0.0

    def _guard(self, action: Callable[..., None], *arguments: Any) -> None:
        if self.retired:
            return
        try:
            with np.errstate(all="ignore"):  # what overflows is caught as a non-finite point
                action(*arguments)
        except Exception as error:
            self.retired = str(error) if isinstance(error, _Fault) else f"it raised {error!r}"
            self.solver = self._held = None
            for batch in self.batches:
                batch.closed = True
            self.batches = []
            warnings.warn(
                f"Solver {self.name!r} is retired: {self.retired}.", SolverWarning, stacklevel=2
            )

    def _build(self, factory: Factory) -> None:
        self.solver = factory(self.context)
        self._refresh()

    def _checked(self, points: Any, verb: str, axes: int) -> np.ndarray:
        points = np.asarray(points, dtype=float)
        dimension = len(self._lower)
        if points.ndim != axes or points.shape[-1] != dimension or not points.size:
            wanted = f"(n, {dimension})" if axes == 2 else f"({dimension},)"
            raise _Fault(f"it {verb} an array of shape {points.shape}, not {wanted}")
        clipped = np.minimum(np.maximum(points, self._lower), self._upper)
        if not np.abs(points).max() < self._far:
            if not np.isfinite(points).all():
                raise _Fault(f"it {verb} a non-finite point")
            if np.abs(clipped).max() >= self._far:
                raise _Fault("it diverged")
        return clipped

    def _refresh(self) -> None:
        self.best = self._own = self._checked(self.solver.recommend(), "recommended", 1)
        self.tail_size = float(getattr(self.solver, "tail_size", 0.0))

    def _ask(self) -> None:
        batch = self.solver.ask()
        if not isinstance(batch, Batch):
            self._held = self._checked(batch, "proposed", 2), 1, None
            return
        points = self._checked(batch.points, "proposed", 2)
        wanted = np.asarray(batch.repeats)
        if wanted.shape not in ((), (len(points),)) or not np.all(
            (wanted >= 1) & (wanted % 1 == 0)
        ):
            raise _Fault("its repeats are not whole numbers of at least 1, one for all or one each")
        repeats = np.minimum(wanted.astype(float), 1e12).astype(int)
        groups = None if batch.groups is None else np.array(batch.groups, dtype=int)
        if groups is not None and (groups.shape != (len(points),) or groups.min() < 0):
            raise _Fault("its groups are not one label from 0 up for each point")
        self._held = points, int(repeats.max()) if np.ptp(repeats) == 0 else repeats, groups

    def open(self, room: float) -> OpenBatch | None:
        """Its next batch, cut down to `room` evaluations. None if that cannot be done."""
        if self._held is None:
            self._guard(self._ask)
        if self._held is None:
            return None
        points, repeats, groups = self._held
        batch = OpenBatch(points, repeats, self.name, "search", groups)
        if batch.total > room:
            size = min(len(points), int(room))
            if size < len(points) and not (self.flexible and size):
                return None
            spare = (room - size) / max(batch.total - size, 1)
            each = np.broadcast_to(repeats, len(points))[:size]
            fewer = 1 + ((each - 1) * spare).astype(int)
            groups = None if groups is None else groups[:size]
            batch = OpenBatch(points[:size], fewer, self.name, "search", groups)
        self._held = None
        self.batches.append(batch)
        return batch

    def _call(self, method: str, argument: Any, refresh: bool) -> None:
        getattr(self.solver, method)(argument)
        if refresh:
            self._refresh()

    def tell(self, batch: OpenBatch, results: Results) -> None:
        self.batches.remove(batch)
        self.evaluations += batch.filled
        self._guard(self._call, "tell", self._as_seen(results, True), True)
        self._steer(anew=False)
        if self._owed is not None:
            self.adopt(self._owed)

    def observe(self, results: Results) -> None:
        if self.observes:
            self._guard(self._call, "observe", self._as_seen(results, False), False)

    def adopt(self, x: np.ndarray) -> None:
        """Move to `x`. A solver that waits to be told a batch does so afterwards."""
        self._owed = x if not self.flexible and (self.batches or self._held) else None
        if self._owed is None and hasattr(self.solver, "adopt"):
            self._guard(self._call, "adopt", x.copy(), True)
        self._steer(anew=True)

    def refresh(self) -> None:
        """Bring `best` up to date with the evaluations that the solver did not ask for."""
        if self.observes:
            self._guard(self._refresh)
        self._steer(anew=True)

    def _as_seen(self, results: Results, asked: bool) -> Results:
        steering = None if self.retired else self.steering
        return _copied(steering.penalised(results, self._own, asked) if steering else results)

    def _steer(self, anew: bool) -> None:
        if self.steering and not self.retired:
            self.best = self.steering.recommend(self._own, anew)


def _copied(results: Results) -> Results:
    """A solver may write into what it is given."""
    arrays: list[Any] = [None if a is None else a.copy() for a in vars(results).values()]
    return Results(*arrays)

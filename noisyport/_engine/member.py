"""One solver in a portfolio, shielded so that its faults retire it and harm nothing else."""

from __future__ import annotations

import contextlib
import dataclasses
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from noisyport._checks import suggestion
from noisyport._engine.batch import OpenBatch
from noisyport._engine.measured.guide import Guide
from noisyport._engine.race import Entrant
from noisyport._engine.steering import Steering
from noisyport.contract import Batch, Context, Factory, Results
from noisyport.errors import SolverWarning

DIVERGED = 1e20  # times the size of the start
# The optional parts of the contract. The first are found by name, and the others only if declared.
FOUND = "adopt", "observe", "flexible", "wins_ties", "tail_size"
DECLARED = "close", "settled", "needs"
METHODS = "adopt", "observe", "close"


class _Fault(Exception):
    """The solver broke its contract."""


class Member:
    """A solver, with its open batches, its count of evaluations and its recommendation."""

    def __init__(self, name: str, factory: Factory, context: Context, steering: Steering) -> None:
        self.name, self.context, self._steering = name, context, steering
        self._lower, self._upper = context.lower.copy(), context.upper.copy()
        self._far = DIVERGED * (1 + np.abs(context.start).max(initial=0))
        self.best = context.start.copy()  # its recommendation, as of its last update
        self.own = self.best  # the solver's, which measured constraints may move
        self.guide: Guide | None = None  # which does so
        self.evaluations = 0  # in the batches that it has been told
        self.batches: list[OpenBatch] = []  # its batches that are being evaluated
        self.retired: str | None = None  # why, once it is
        self._held: OpenBatch | None = None  # one that it has asked for, and that did not fit
        self._owed: np.ndarray | None = None  # a point that it has yet to adopt
        self._offers: set[str] = set()
        self._tail_size, self.settled, self._needs = 0.0, False, 0
        self.solver: Any = None
        if context.dimension:  # with every parameter fixed there is nothing to solve
            self._guard(self._build, factory)
        self.flexible = self._flag("flexible")
        self._wins_ties = self._flag("wins_ties")
        self.observes = "observe" in self._offers
        # Only a restart needs the factory, which may be a function that cannot be pickled.
        self.factory: Any = factory if "settled" in self._offers else None

    def _flag(self, name: str) -> bool:
        return name in self._offers and getattr(self.solver, name) is True

    @property
    def committed(self) -> int:
        """Its evaluations, with those under way."""
        return self.evaluations + sum(batch.total for batch in self.batches)

    def lacks(self) -> int:
        """How many more evaluations it needs before it is worth judging."""
        if "needs" in self._offers:  # which may change with the budget
            self._guard(self._read_needs)
        return 0 if self.retired else max(self._needs - self.committed, 0)

    def _read_needs(self) -> None:
        self._needs = int(self.solver.needs)

    @property
    def idle(self) -> bool:
        """Whether it has nothing more to gain where it is."""
        return self.settled and self.context.exact

    @property
    def violation(self) -> float:
        """How far `best` is from being taken to meet the measured constraints."""
        return self.guide.violation if self.guide else 0.0

    def nominee(self, past: tuple[int, np.ndarray] | None = None) -> Entrant:
        """Its recommendation now, or else a `past` one, with its count of evaluations then."""
        if past is None:
            self.refresh()
        made_after, point = past or (self.evaluations, self.best)
        return Entrant(self.name, point, made_after, self._wins_ties, self._tail_size)

    def _guard(self, action: Callable[..., None], *arguments: Any) -> None:
        if self.retired:
            return
        try:
            with np.errstate(all="ignore"):  # what overflows is caught as a non-finite point
                action(*arguments)
        except Exception as error:
            self.retire(str(error) if isinstance(error, _Fault) else f"it raised {error!r}")
            warnings.warn(
                f"Solver {self.name!r} is retired: {self.retired}.", SolverWarning, stacklevel=2
            )

    def retire(self, why: str) -> None:
        self.retired = why
        self.close()
        for batch in self.batches:
            batch.closed = True
        self.batches = []

    def close(self) -> None:
        """Let the solver go, for good."""
        solver, offers = self.solver, self._offers
        self.solver, self._held, self._offers = None, None, set()
        if "close" in offers:
            with contextlib.suppress(Exception):  # its work is done, so nothing is lost
                solver.close()

    def _build(self, factory: Factory) -> None:
        self.solver = factory(self.context)
        self._offers = _offers(self.solver)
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
        self.best = self.own = self._checked(self.solver.recommend(), "recommended", 1)
        if "tail_size" in self._offers:
            self._tail_size = float(self.solver.tail_size)

    def _ask(self) -> None:
        batch = self.solver.ask()
        if not isinstance(batch, Batch):
            self._held = OpenBatch(self._checked(batch, "proposed", 2), 1, self.name, "search")
            self._held.asked = batch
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
        each = int(repeats.max()) if np.ptp(repeats) == 0 else repeats
        self._held = OpenBatch(points, each, self.name, "search", groups)
        self._held.asked = batch

    def open(self, room: float) -> OpenBatch | None:
        """Its next batch, cut down to `room` evaluations. None if that cannot be done."""
        if self._held is None:
            self._guard(self._ask)
        if self._held is None:
            return None
        batch = self._held
        points, repeats, groups = batch.points, batch.repeats, batch.groups
        if batch.total > room:
            size = min(len(points), int(room))
            if size < len(points) and not (self.flexible and size):
                return None
            spare = (room - size) / max(batch.total - size, 1)
            each = np.broadcast_to(repeats, len(points))[:size]
            fewer = 1 + ((each - 1) * spare).astype(int)
            groups = None if groups is None else groups[:size]
            batch = OpenBatch(points[:size], fewer, self.name, "search", groups)
            batch.asked = self._held.asked
        self._held = None
        self.batches.append(batch)
        return batch

    def _call(self, method: str, argument: Any, refresh: bool) -> None:
        getattr(self.solver, method)(argument)
        self.settled = "settled" in self._offers and bool(self.solver.settled)
        if refresh:
            self._refresh()

    def tell(self, batch: OpenBatch, results: Results, followed: bool) -> None:
        """Unless it is `followed`, one that observes recommends only when it is raced."""
        self.batches.remove(batch)
        self.evaluations += batch.filled
        self._guard(self._call, "tell", _copied(results), followed or not self.observes)
        if followed:
            self._steer(anew=False)
        if self._owed is not None:
            self.adopt(self._owed)

    def observe(self, results: Results) -> None:
        if self.observes:
            self._guard(self._call, "observe", _copied(results, batch=None, rows=None), False)

    def adopt(self, x: np.ndarray, width: np.ndarray | None = None) -> None:
        """Move to `x`. A solver that waits to be told a batch does so afterwards."""
        if width is not None:
            self.context.width = width.copy()
        self._owed = x if not self.flexible and (self.batches or self._held) else None
        if self._owed is None and "adopt" in self._offers:
            self._guard(self._call, "adopt", x.copy(), True)
        self._steer(anew=True)

    def refresh(self) -> None:
        """Bring `best` up to date with the evaluations that the solver did not ask for."""
        if self.observes:
            self._guard(self._refresh)
        self._steer(anew=True)

    def _steer(self, anew: bool) -> None:
        if not self.retired:
            self.best = self._steering.recommend(self, anew)


def _offers(solver: Any) -> set[str]:
    """The optional parts that a solver has."""
    declared = getattr(solver, "offers", ())
    declared = set(declared) if isinstance(declared, set | frozenset) else set()
    for name in sorted(declared, key=str):
        if name not in FOUND + DECLARED:
            hint = suggestion(str(name), FOUND + DECLARED).rstrip("?")
            raise _Fault(f"it offers {name!r}, which is no part of the contract.{hint}".rstrip("."))
        if not hasattr(solver, name) or callable(getattr(solver, name)) != (name in METHODS):
            kind = "method" if name in METHODS else "attribute"
            raise _Fault(f"it offers {name!r}, but has no such {kind}")
    return declared | {name for name in FOUND if hasattr(solver, name)}


def _copied(results: Results, **changes: Any) -> Results:
    """A solver may write into what it is given."""
    arrays: dict[str, Any]
    arrays = {key: a.copy() for key, a in vars(results).items() if isinstance(a, np.ndarray)}
    return dataclasses.replace(results, **arrays | {"batch": results.batch} | changes)

"""The conformance suite for solver authors."""

from __future__ import annotations

import io
import pickle
import random
import warnings
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from noisyport._checks import one_of
from noisyport.contract import Context, Factory, Results
from noisyport.errors import SolverWarning
from noisyport.plugins import resolve
from noisyport.portfolio import Portfolio

__all__ = ["check_solver"]

Objective = Callable[[np.ndarray], np.ndarray]

BOX = [(-2.0, 2.0)] * 3  # the standard box, so the solver's coordinates are the objective's
OPTIMUM = np.array([1.0, -0.8, 0.6])


class _Failure(Exception):
    """A check's own finding, as opposed to an error in the solver."""


def _require(holds: Any, finding: str) -> None:
    if not holds:
        raise _Failure(finding)


def _sphere(points: np.ndarray) -> np.ndarray:
    return ((points - OPTIMUM[: points.shape[-1]]) ** 2).sum(axis=-1)


def _noisy(seed: int = 0) -> Objective:
    rng = np.random.default_rng(seed)
    return lambda points: _sphere(points) + 0.02 * rng.standard_normal(len(points))


def _portfolio(factory: Factory, **options: Any) -> Portfolio:
    settings: dict[str, Any] = {"bounds": BOX, "budget": 600, "seed": 0, **options}
    return Portfolio(solvers=[factory], final=0, **settings)


def _run(portfolio: Portfolio, f: Objective, evaluations: int) -> np.ndarray:
    """Evaluate whole batches until `evaluations` are made, and return the points."""
    asked = []
    goal = portfolio.nfev + min(evaluations, portfolio.remaining)
    while portfolio.nfev < goal:
        trials = portfolio.ask_batch()
        asked.append(np.array(trials.x))
        portfolio.tell_batch(trials, f(asked[-1]))
    return np.concatenate(asked or [np.zeros((0, len(BOX)))])


def _context() -> Context:
    lower, upper = np.array(BOX).T
    return Context(len(BOX), np.zeros(len(BOX)), lower, upper, 600, 1, np.random.default_rng(0))


def _has_the_methods(factory: Factory) -> None:
    solver = factory(_context())
    for method in ("ask", "tell", "recommend"):
        _require(callable(getattr(solver, method, None)), f"It has no {method}(). Add one.")


def _runs_on_any_domain(factory: Factory) -> None:
    domains: list[dict[str, Any]] = [
        {"bounds": BOX[:1]},
        {"bounds": None, "x0": [0.5, 0.5], "budget": None},
        {"bounds": [(0, None), (None, 0), (-2, 2)]},
        {"x0": [2, -2, 2], "paired": True},
        {"budget": 2},
    ]
    for domain in domains:
        _run(_portfolio(factory, **domain), _noisy(), 80)


def _repeats_itself_with_one_seed(factory: Factory) -> None:
    def global_states() -> bytes:
        return pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002

    before = global_states()
    first, second = (_run(_portfolio(factory), _noisy(), 100) for _ in range(2))
    _require(global_states() == before, "It used a global random generator. Use context.rng.")
    _require(
        np.array_equal(first, second),
        "Two runs differed. Draw from context.rng only, and share no state between instances.",
    )


def _pickled(portfolio: Portfolio) -> Portfolio:
    """A copy through pickle, in which classes need not be importable: a test may define them."""
    classes: list[type] = []

    class Writer(pickle.Pickler):
        """Writes a local class as its index in `classes`."""

        def persistent_id(self, item: Any) -> int | None:
            if not (isinstance(item, type) and "<locals>" in item.__qualname__):
                return None
            classes.append(item)
            return len(classes) - 1

    class Reader(pickle.Unpickler):
        """Turns that index back into the class."""

        def persistent_load(self, index: int) -> type:
            return classes[index]

    stream = io.BytesIO()
    Writer(stream).dump(portfolio)
    return Reader(io.BytesIO(stream.getvalue())).load()


def _survives_pickling(factory: Factory) -> None:
    original = _portfolio(factory)
    _run(original, _noisy(), 40)
    pending = original.ask_batch()
    paths = []
    for portfolio in (original, _pickled(original)):
        portfolio.tell_batch(pending, _sphere(np.array(pending.x)))
        paths.append(np.vstack([_run(portfolio, _noisy(), 60), portfolio.recommend()]))
    _require(
        np.array_equal(paths[0], paths[1]),
        "A pickled copy took another path. Keep all its state, random generators included.",
    )


def _copes_with_failures_and_ties(factory: Factory) -> None:
    rng = np.random.default_rng(0)
    portfolio = _portfolio(factory)
    _run(portfolio, lambda points: np.full(len(points), np.nan), 20)
    _run(portfolio, lambda x: np.where(rng.random(len(x)) < 0.3, np.nan, _sphere(x)), 100)
    _run(portfolio, lambda points: np.full(len(points), np.nan), 20)
    _run(_portfolio(factory), lambda points: np.zeros(len(points)), 150)


def _copes_with_pending_trials(factory: Factory) -> None:
    """This is where a `flexible` solver is asked ahead, and told part of a batch."""
    rng, f = np.random.default_rng(0), _noisy()
    portfolio = _portfolio(factory, budget=151, workers=8)
    pending = []
    while portfolio.remaining:
        pending.append(portfolio.ask())
        if len(pending) == 8:
            trial = pending.pop(int(rng.integers(8)))
            portfolio.tell(trial, f(trial.x[None])[0], stderr=0.02)


def _minimises(factory: Factory) -> None:
    left = []
    for seed in range(3):
        portfolio = _portfolio(factory, seed=seed)
        _run(portfolio, _noisy(seed), 600)
        left.append(_sphere(portfolio.recommend()) / _sphere(np.zeros(len(BOX))))
    _require(
        np.median(left) < 0.5,
        f"After 600 evaluations of a 3-D sphere it kept {np.median(left):.0%} of the regret at the "
        "start. Check that it seeks low values, and that recommend() follows the search.",
    )


def _adopts(factory: Factory) -> None:
    solver: Any = factory(_context())
    if not hasattr(solver, "adopt"):
        return
    solver.adopt(OPTIMUM.copy())
    near = [np.asarray(solver.recommend(), dtype=float)]
    batch = solver.ask()
    points = np.asarray(getattr(batch, "points", batch), dtype=float)
    near += [points.mean(axis=0), points[0]]
    _require(
        _sphere(np.array(near)).min() < 0.1,
        "After adopt(x) it neither recommended x nor searched there. Make x its current point.",
    )
    portfolio, f = _portfolio(factory), _noisy()
    for step in range(12):  # between any two batches
        _run(portfolio, f, 1 + step % 3)
        shared = OPTIMUM[None] * step / 12
        portfolio.observe(shared, f(shared), adopt=True)


def _observes(factory: Factory) -> None:
    solver: Any = factory(_context())
    if not hasattr(solver, "observe"):
        return
    points = np.random.default_rng(0).uniform(-2, 2, (5, len(BOX)))
    solver.observe(Results(points, _sphere(points), np.full(5, np.nan), np.ones(5, dtype=int)))
    portfolio = _portfolio(factory)
    for values in (_sphere(points), np.full(5, np.nan)):
        pending = portfolio.ask_batch()
        portfolio.observe(points, values)
        portfolio.tell_batch(pending, _sphere(np.array(pending.x)))
        _run(portfolio, _noisy(), 30)


CHECKS = (
    _has_the_methods,
    _runs_on_any_domain,
    _repeats_itself_with_one_seed,
    _survives_pickling,
    _copes_with_failures_and_ties,
    _copes_with_pending_trials,
    _minimises,
    _adopts,
    _observes,
)


# The checks that a solver may be let off, by what it cannot do.
OPTIONAL = {"pickle": _survives_pickling, "repeat": _repeats_itself_with_one_seed}


def check_solver(factory: Factory | str, *, cannot: Collection[str] = ()) -> None:
    """Raise an `AssertionError` that names the fault unless a solver keeps its contract.

    Give a factory, an installed solver's name, or `noisyport.solver(name, ...)`. The solver must
    propose and recommend finite points of the right shape, with or without bounds and a budget;
    draw from `context.rng` only; carry on unchanged after pickling; cope with failed evaluations,
    ties and pending trials; and make headway on an easy problem. `adopt`, `observe` and `flexible`
    are checked if it has them. It takes about 3,500 evaluations.

    `cannot` lets it off a check: "pickle" for one that holds a thread or a handle, and "repeat" for
    one whose library has a random generator of its own. A run with the first cannot be pickled, and
    a journal of a run with the second resumes as a warm start.

    >>> check_solver("fabian")
    """
    ((name, configured),) = resolve([factory]).items()
    names = [cannot] if isinstance(cannot, str) else cannot
    excused = [OPTIONAL[one_of("cannot", each, tuple(OPTIONAL))] for each in names]
    for check in (each for each in CHECKS if each not in excused):
        title = f"Solver {name!r} fails the check that it{check.__name__.replace('_', ' ')}."
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", SolverWarning)
                check(configured)
        except _Failure as failure:
            raise AssertionError(f"{title} {failure}") from None
        except SolverWarning as warning:
            raise AssertionError(f"{title} {warning}") from warning.__context__
        except Exception as error:
            raise AssertionError(f"{title} This was raised: {error!r}.") from error

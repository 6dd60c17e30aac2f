"""`minimize` and `maximize`: a loop around `Portfolio`."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from noisyport import _checks
from noisyport._running.loops import Loop, Pool
from noisyport.contract import Factory
from noisyport.errors import OptimizationError
from noisyport.parameters import Parameter
from noisyport.portfolio import Portfolio
from noisyport.progress import Progress, Watcher
from noisyport.result import Result
from noisyport.schedule import Schedule

MAX_PROCESSES = 1024


def minimize(
    f: Callable[..., Any],
    x0: ArrayLike | Mapping[str, Any] | None = None,
    *,
    budget: float,
    bounds: Any = None,
    space: Mapping[str, Parameter] | None = None,
    scale: ArrayLike | None = None,
    constraints: Any = None,
    seed: int | np.random.Generator | None = None,
    solvers: Sequence[str | Factory] | str | Factory | None = None,
    method: str = "inopa",
    schedule: Schedule | None = None,
    sharing: bool | None = None,
    final: int | None = None,
    vectorized: bool = False,
    paired: bool = False,
    workers: int | None = None,
    executor: Any = None,
    ordered: bool = False,
    timeout: float | None = None,
    on_error: str = "raise",
    journal: str | os.PathLike[str] | None = None,
    label: Any = None,
    warm_start: Iterable[Any] | str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    callback: Callable[[Progress], Any] | None = None,
    baseline: ArrayLike | Mapping[str, Any] | None = None,
    tolerance: float | None = None,
    instances: Iterable[Any] | None = None,
    test_instances: Iterable[Any] | None = None,
    mean: str = "arithmetic",
) -> Result:
    """Find the point where the noisy function `f` is lowest on average.

    >>> rng = np.random.default_rng(0)
    >>> def f(x):
    ...     return sum((x - 1) ** 2) + rng.normal(0, 0.1)
    >>> result = minimize(f, bounds=[(-5, 5)] * 2, budget=1000, seed=0)
    >>> result.x.round()
    array([1., 1.])

    Args:
        f: Takes an array, or a dict with `space`, and may alter it. Returns a number,
            `Measurement(value, stderr)`, or an `Outcome` with constraints that it measures or
            extras to record. NaN and infinities are failed evaluations.
        x0: Where to start. It may be combined with `bounds` or `space`.
        budget: The most evaluations to make, with those of the final estimate and the journal.
        bounds: A (low, high) pair a dimension, with None for no bound.
        space: A dict of `Float`, `Int` and `Categorical` parameters, in place of `bounds`.
        scale: The size of a bold step, as one number or one a dimension. By default a quarter of
            the bounds' width, or 1 without bounds.
        constraints: SciPy's `LinearConstraint`, `NonlinearConstraint` or dicts, with SciPy's signs.
            They must be cheap to check. `f` is never called outside them.
        seed: Fixes every choice that the portfolio makes.
        solvers: Names from `list_solvers()`, `solver(name, **options)` or factories. Repeats are
            restarts, and one solver runs alone.
        method: "inopa" gives most of the budget to the leader, and "nopa" shares it equally.
        schedule: When the solvers are compared, on how many samples, and with what lag.
        sharing: Whether every solver moves to the winner's point after a comparison. Your
            own `solvers` do not unless this is True.
        final: How many evaluations go to the final estimate. The default grows with the budget.
        vectorized: `f` takes an (n, d) array, or a list of dicts, and returns n values.
        paired: `f(x, seed)` gets an int, or an array of them if `vectorized`. Points that are
            compared get the same seeds.
        workers: How many evaluations run at once: in local processes, or on `executor`, whose own
            size is the default.
        executor: Any `concurrent.futures` executor, or a Dask client. It is left running.
        ordered: Use the workers' values in the order asked. One seed then gives one result, but
            workers wait for slow evaluations.
        timeout: Seconds after which a call of `f` has failed. Without `executor`, `f` then runs in
            a worker process, even if there is only one.
        on_error: What an exception in `f`, a worker's crash or a timeout does. "raise" raises it,
            with the result so far as its attribute `result`. "skip" counts a failed evaluation.
        journal: A file that records each evaluation as it ends. The same call again resumes, and
            a larger budget extends the run.
        label: A name for the problem, or any plain JSON data. A journal with another is refused.
        warm_start: Earlier results, which cost no budget: (x, value) pairs, arrays (X, y), another
            run's journal, or a DataFrame or CSV file with a column a parameter and one `value`.
        progress: Whether to show a bar. By default, only on a terminal.
        callback: Gets a `Progress` after each call of `f`. It stops the run at once by returning
            True, or after a final estimate by calling its `finish()`.
        baseline: The point in use today. The final evaluations measure it beside the answer, for
            the result's `gain`. It is also the start, unless it is outside the bounds or there is
            an `x0`.
        tolerance: The run ends early, with its estimate, once no more than this is likely to be
            left to gain near the answer. It is in `f`'s units.
        instances: A list of any objects, such as files or folds, over which the mean is sought.
            The call is then `f(x, instance)`, or `f(x, instance, seed)` if `paired`.
        test_instances: Others, which only the final estimate goes over.
        mean: "arithmetic" or "geometric": which mean over the instances is sought.

    Returns:
        The recommendation `x`, and its value from fresh evaluations. Ctrl-C returns the result so
        far, with `stopped` set to "interrupted".
    """
    result: Result = _run(maximize=False, **locals())
    return result


def maximize(
    f: Callable[..., Any],
    x0: ArrayLike | Mapping[str, Any] | None = None,
    *,
    budget: float,
    bounds: Any = None,
    space: Mapping[str, Parameter] | None = None,
    scale: ArrayLike | None = None,
    constraints: Any = None,
    seed: int | np.random.Generator | None = None,
    solvers: Sequence[str | Factory] | str | Factory | None = None,
    method: str = "inopa",
    schedule: Schedule | None = None,
    sharing: bool | None = None,
    final: int | None = None,
    vectorized: bool = False,
    paired: bool = False,
    workers: int | None = None,
    executor: Any = None,
    ordered: bool = False,
    timeout: float | None = None,
    on_error: str = "raise",
    journal: str | os.PathLike[str] | None = None,
    label: Any = None,
    warm_start: Iterable[Any] | str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    callback: Callable[[Progress], Any] | None = None,
    baseline: ArrayLike | Mapping[str, Any] | None = None,
    tolerance: float | None = None,
    instances: Iterable[Any] | None = None,
    test_instances: Iterable[Any] | None = None,
    mean: str = "arithmetic",
) -> Result:
    """Find the point where the noisy function `f` is highest on average.

    It takes the arguments of `minimize`. The result, the history and the journal keep `f`'s sign.

    >>> rng = np.random.default_rng(0)
    >>> def harvest(x):
    ...     return 10 - (x[0] - 3) ** 2 + rng.normal(0, 0.1)
    >>> result = maximize(harvest, bounds=[(0, 5)], budget=100, seed=0)
    >>> result.x.round(), round(result.fun)
    (array([3.]), 10)
    """
    result: Result = _run(maximize=True, **locals())
    return result


def _check(f: Any, callback: Any, timeout: Any) -> None:
    if not callable(f):
        raise TypeError(f"f must be a function, not {f!r}. Pass the function without calling it.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of one argument, not {callback!r}.")
    if timeout is not None and (
        isinstance(timeout, bool) or not isinstance(timeout, numbers.Real) or not float(timeout) > 0
    ):
        raise ValueError(f"timeout must be a number of seconds above 0, or None, not {timeout!r}.")


def _pool(
    f: Callable[..., Any], workers: int | None, executor: Any, timeout: float | None
) -> tuple[Pool | None, int]:
    """Where to evaluate, if not in this thread, and on how many workers. Nothing starts yet."""
    workers = None if workers is None else _checks.whole_number("workers", workers, 1)
    timeout = None if timeout is None or math.isinf(timeout) else float(timeout)
    if executor is not None:
        from noisyport._running.executors import ExecutorPool, as_executor, capacity

        executor = as_executor(executor)
        return ExecutorPool(f, executor, timeout), workers or capacity(executor)
    workers = workers or 1
    if workers == 1 and timeout is None:
        return None, 1
    if workers > MAX_PROCESSES:
        raise ValueError(
            f"workers is {workers:,} and the limit for local processes is {MAX_PROCESSES:,}. "
            "Lower it, or give a cluster as executor."
        )
    from noisyport._running.local import LocalPool

    return LocalPool(f, workers, timeout), workers


def _attach(error: BaseException, portfolio: Portfolio, journal: Any) -> None:
    """Keep the result so far within reach of whoever catches `error`."""
    result = None
    with contextlib.suppress(OptimizationError):
        result = dataclasses.replace(portfolio.result(), stopped="error")
    with contextlib.suppress(AttributeError, TypeError):
        vars(error)["result"] = result
        resumes = "" if journal is None else " The same call resumes from the journal."
        error.add_note(
            f"noisyport stopped after {portfolio.nfev:,} evaluations. "
            f"This exception's attribute `result` is the result so far.{resumes}"
        )


def _run(
    f: Callable[..., Any],
    vectorized: bool,
    workers: int | None,
    executor: Any,
    ordered: bool,
    timeout: float | None,
    on_error: str,
    progress: bool | None,
    callback: Callable[[Progress], Any] | None,
    kind: type[Portfolio] = Portfolio,
    **options: Any,
) -> Any:
    _check(f, callback, timeout)
    _checks.whole_number("budget", options["budget"], 1)  # a Portfolio would take None
    skip = _checks.one_of("on_error", on_error, ("raise", "skip")) == "skip"
    pool, workers = _pool(f, workers, executor, timeout)
    with kind(workers=workers, **options) as portfolio, contextlib.closing(portfolio._engine):
        watcher = Watcher(portfolio, progress, callback)
        watch = watcher if watcher.active else None
        loop = Loop(portfolio, vectorized, options["paired"], skip, watch)
        result = None
        try:
            try:
                early = loop.parallel(pool, workers, ordered) if pool else loop.serial(f)
                stopped = "callback" if early else None
            except KeyboardInterrupt:
                stopped = "interrupted"
            result = portfolio.result()
            result = dataclasses.replace(result, stopped=stopped or result.stopped)
            return result
        except BaseException as error:
            if isinstance(error, OptimizationError) and not error.__cause__:
                error.__cause__ = loop.first_error
            _attach(error, portfolio, options["journal"])
            raise
        finally:
            watcher.close(result)

"""The method itself: SciPy's callbacks and result around `noisyport.minimize`."""

from __future__ import annotations

import contextlib
import inspect
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

import noisyport
from noisyport_scipy._arguments import default_scale, objective, settings, start_and_bounds

SPENT, FAILED, INFEASIBLE, STOPPED = 0, 1, 2, 99  # 99 is SciPy's own
MESSAGES = {
    SPENT: "The budget was spent.",
    FAILED: "Every fresh evaluation of x failed.",
    INFEASIBLE: "The fresh evaluations show that x breaks a measured constraint.",
    STOPPED: "`callback` raised `StopIteration`.",
}
WITHIN_TOLERANCE = "No more than the tolerance is likely to be gained near x."
UNEVALUATED: dict[str, Any] = {}
if sys.version_info >= (3, 14):  # which would evaluate annotations that only a type checker can
    import annotationlib

    UNEVALUATED["annotation_format"] = annotationlib.Format.STRING


class PortfolioResult(OptimizeResult):
    """SciPy's result, which can also explain the run."""

    def explain(self) -> noisyport.Insight:
        """Which variables matter, how far each may move, and what is left to gain near `x`."""
        return self._result.explain()


def portfolio(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    disp: bool = False,
    **options: Any,
) -> OptimizeResult:
    """Minimise a noisy function, as `method=` of `scipy.optimize.minimize`.

    >>> from scipy.optimize import minimize
    >>> rng = np.random.default_rng(0)
    >>> def f(x, centre):
    ...     return sum((x - centre) ** 2) + rng.normal(0, 0.1)
    >>> minimize(f, [0, 0], args=(2,), method=portfolio, options={"seed": 0}).x.round()
    array([2., 2.])

    Args:
        fun: Called as `fun(x, *args)`, and never outside `bounds` or `constraints`. It may return
            a `noisyport.Outcome`, for constraints that it measures.
        callback: Called after each evaluation with `x`, or with an `OptimizeResult` if its one
            parameter is named `intermediate_result`. It ends the run by raising `StopIteration`.
        disp: Whether to show a progress bar and print the result.
        options: `maxfev` is the number of evaluations, by default 200 a variable and at least 500.
            SciPy's `tol` is the `tolerance`. The others are those of `noisyport.minimize`, such as
            `seed`, `baseline`, `scale` and `workers`.

    Returns:
        An `OptimizeResult` whose `fun` is the mean of `samples` fresh evaluations at `x`, with its
        `stderr` and its 95% `interval`. It has `explain()`, and with a baseline a `gain`.
    """
    f = objective(fun, args)
    x0, bounds = start_and_bounds(x0, bounds)
    defaults = {"progress": bool(disp), "scale": default_scale(x0, bounds)}
    options = defaults | settings(options, x0.size)
    watch = _Watch(callback)
    try:
        result = noisyport.minimize(
            f, x0, bounds=bounds, constraints=constraints, callback=watch, **options
        )
    except noisyport.OptimizationError as error:
        return _without_estimate(x0, math.nan, watch.nfev, FAILED, str(error))
    if disp:
        print(result)
    if result.stopped == "interrupted":  # a loop around SciPy's minimize must end too
        interrupt = KeyboardInterrupt()
        vars(interrupt)["result"] = result
        raise interrupt
    failed = not result.samples and options.get("final") != 0
    status = FAILED if failed else INFEASIBLE if result.feasible is False else SPENT
    return _converted(result, STOPPED if watch.stopped else status)


class _Watch:
    """Calls SciPy's callback in the form that its signature asks for."""

    def __init__(self, callback: Callable[..., Any] | None) -> None:
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function, not {callback!r}.")
        self._callback, self._wants_result = callback, False
        if callback is not None:
            with contextlib.suppress(ValueError):  # some built-in functions have no signature
                names = set(inspect.signature(callback, **UNEVALUATED).parameters)
                self._wants_result = names == {"intermediate_result"}
        self.nfev, self.stopped = 0, False

    def __call__(self, run: noisyport.Progress) -> bool:
        self.nfev = run.nfev
        try:
            if self._callback is not None and self._wants_result:
                self._callback(intermediate_result=_intermediate(run))
            elif self._callback is not None:
                self._callback(run.x)
        except StopIteration:
            self.stopped = True
        return self.stopped


def _intermediate(run: noisyport.Progress) -> OptimizeResult:
    fun = run.estimate
    if math.isnan(fun) and run.failures < run.nfev:
        fun = _rough_value(run.result())
    return OptimizeResult(x=run.x, fun=fun, nfev=run.nfev, nit=run.nfev)


def _rough_value(result: noisyport.Result) -> float:
    """A typical value near x, or the lowest so far until the first batch is complete."""
    estimate = result.history.trace[-1].estimate if result.history.trace else math.nan
    return result.luckiest if math.isnan(estimate) else estimate


def _without_estimate(
    x: np.ndarray, fun: float, nfev: int, status: int, message: str
) -> OptimizeResult:
    return OptimizeResult(
        x=x,
        fun=fun,
        stderr=math.nan,
        interval=(-math.inf, math.inf),
        caution=None,
        samples=0,
        nfev=nfev,
        nit=nfev,
        success=status == SPENT,
        status=status,
        message=message,
    )


def _converted(result: noisyport.Result, status: int) -> OptimizeResult:
    fun = result.fun if result.samples else _rough_value(result)
    early = status == SPENT and result.stopped == "tolerance"
    message = WITHIN_TOLERANCE if early else MESSAGES[status]
    if result.noise == "none" and status == SPENT:
        message += (
            " No noise was seen: if fun fixes a seed or a split, its value is for that one only."
        )
    converted = PortfolioResult(_without_estimate(result.x, fun, result.nfev, status, message))
    object.__setattr__(converted, "_result", result)  # not an entry, which SciPy would print
    for name in "stderr", "interval", "caution", "samples":
        converted[name] = getattr(result, name)
    if result.gain:
        converted.gain = result.gain
    if result.constraints:
        converted.feasible, converted.constraints = result.feasible, result.constraints
        converted.maxcv = float(np.max([0, *(each.estimate for each in result.constraints)]))
    return converted

"""Turns what SciPy gives a custom method into the arguments of `noisyport.minimize`."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeWarning

import noisyport

PER_VARIABLE = 200  # evaluations by default, as in SciPy's Nelder-Mead
LEAST = 500  # since noise takes evaluations to average, however few the variables
STEP = 0.05  # of a variable's start, as in the first simplex of SciPy's Nelder-Mead
BUDGETS = ("maxfev", "maxfun", "budget")
CALLER = 4  # the stack level of whoever called scipy.optimize.minimize


def objective(fun: Any, args: tuple[Any, ...]) -> Callable[..., Any]:
    """`seed` is there only in a paired run."""
    if type(fun).__name__ == "MemoizeJac":
        # For jac=True SciPy caches the last value, so repeats at a point would show no noise.
        both = fun.fun
        return lambda x, *seed: both(x, *seed, *args)[0]
    return lambda x, *seed: fun(x, *seed, *args)


def start_and_bounds(x0: Any, bounds: Any) -> tuple[np.ndarray, Any]:
    """As in SciPy's own methods, one pair serves all variables, and a start outside moves in."""
    x0 = np.array(x0, dtype=float, ndmin=1)
    if bounds is None:
        return x0, None
    try:
        if not isinstance(bounds, Bounds):
            pairs = [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in bounds]
            bounds = Bounds(*np.array(pairs, dtype=float).reshape(len(pairs), 2).T)
        low, high = np.broadcast_to(bounds.lb, x0.shape), np.broadcast_to(bounds.ub, x0.shape)
    except (TypeError, ValueError):
        raise ValueError(
            f"bounds must be a Bounds, or a (low, high) pair for each of the {x0.size} variables."
        ) from None
    return np.clip(x0, low, high), np.column_stack([low, high])


def default_scale(x0: np.ndarray, bounds: np.ndarray | None) -> np.ndarray | None:
    """SciPy's users give no scale, so a large start stands for large units where no bounds do.

    None leaves the core's default, which is a quarter of the bounds' width, or else 1.
    """
    quarter = np.full(x0.shape, np.inf) if bounds is None else bounds[:, 1] / 4 - bounds[:, 0] / 4
    step = np.where(np.isfinite(x0), STEP * np.abs(x0), 0)
    if not (np.isinf(quarter) & (step > 1)).any():
        return None
    return np.where(np.isfinite(quarter) & (quarter > 0), quarter, np.maximum(step, 1))


def settings(options: dict[str, Any], size: int) -> dict[str, Any]:
    """SciPy's names become ours. Like SciPy, it warns of options that mean nothing here."""
    options = {name: value for name, value in options.items() if value is not None}
    limits = [limit for name in BUDGETS if (limit := options.pop(name, np.inf)) != np.inf]
    # Wrappers such as statsmodels always add a maxiter that was meant for another method.
    if (iterations := options.pop("maxiter", np.inf)) != np.inf and not limits:
        limits = [iterations]
    options["budget"] = min(limits, default=max(PER_VARIABLE * size, LEAST))
    if "rng" in options:
        options["seed"] = options.pop("rng")
    if tol := options.pop("tol", None):  # 0 asks SciPy's own methods never to stop early
        options.setdefault("tolerance", tol)
    if isinstance(options.get("seed"), np.random.RandomState):  # SciPy's own `seed` takes one
        options["seed"] = int(options["seed"].randint(2**31 - 1))
    if derivatives := [name for name in ("jac", "hess", "hessp") if options.pop(name, None)]:
        message = f"The portfolio does not use derivatives ({', '.join(derivatives)})."
        warnings.warn(message, RuntimeWarning, stacklevel=CALLER)
    known = inspect.signature(noisyport.minimize).parameters.keys() - {"f", "space"}
    if unknown := sorted(options.keys() - known):
        warnings.warn(
            f"Unknown solver options: {', '.join(unknown)}. The portfolio runs for maxfev "
            "evaluations, or until no more than tol is left to gain.",
            OptimizeWarning,
            stacklevel=CALLER,
        )
    return {name: value for name, value in options.items() if name in known}

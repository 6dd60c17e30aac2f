"""Assembles a `Result`. Every front end gets its result from `assemble`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from noisyport._engine.estimate import estimate
from noisyport._engine.events import FinalSamples
from noisyport._engine.tally import Tally
from noisyport.history import History
from noisyport.result import Result, interval


def assemble(tally: Tally, final: FinalSamples, history: History, error: str | None) -> Result:
    """The result of a run whose evaluations, the `final` ones too, were counted by `tally`."""
    found = estimate(tally.sign * final.values, final.stderr)
    fun, lucky = tally.sign * found.value, tally.lowest_at
    return Result(
        x=final.x,
        fun=fun,
        stderr=found.stderr,
        interval=interval(fun, found.margin),
        samples=found.samples,
        nfev=tally.nfev,
        failures=tally.failures,
        solver=final.solver,
        history=history,
        maximize=tally.sign < 0,
        luckiest=math.nan if lucky is None else tally.sign * tally.lowest,
        luckiest_x=None if lucky is None else tally.decode(lucky),
        error=error,
    )


def stored_result(
    points: Any,
    values: np.ndarray,
    final: FinalSamples,
    history: History,
    *,
    maximize: bool,
    decode: Callable[[Any], Any],
    error: str | None = None,
) -> Result:
    """The result of a stored run, from every evaluation that it spent. It needs no solver.

    `values` is NaN where one failed, and `decode` turns one of `points` into the user's form.
    """
    tally = Tally(maximize, decode)
    tally.count("outside", points, np.arange(len(values)), tally.sign * values)
    return assemble(tally, final, history, error)

"""Assembles a `Result`. Every front end gets its result from `assemble`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from noisyport._engine.events import FinalSamples
from noisyport._engine.interval import estimate
from noisyport._engine.noise import noise_at
from noisyport._engine.seen import KEPT
from noisyport._engine.tally import Tally
from noisyport.history import History
from noisyport.result import Result


def assemble(tally: Tally, final: FinalSamples, history: History, error: str | None) -> Result:
    """The result of a run whose evaluations, the `final` ones too, were counted by `tally`."""
    noise, lucky = noise_at(final.x, tally.seen, tails=bool(final.values.size)), tally.lowest_at
    found = estimate(tally.sign * final.values, final.stderr, noise).signed(tally.sign)
    return Result(
        x=final.x,
        fun=found.value,
        stderr=found.stderr,
        interval=found.interval,
        samples=found.samples,
        nfev=tally.nfev,
        failures=tally.failures,
        solver=final.solver,
        history=history,
        maximize=tally.sign < 0,
        luckiest=math.nan if lucky is None else tally.sign * tally.lowest + 0.0,
        luckiest_x=None if lucky is None else tally.decode(lucky),
        error=error,
        noise=noise.kind,
        caution=found.caution,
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
    rows = range(len(values))
    tally.count("outside", points, rows, tally.sign * values)
    if rows:
        tally.seen.add(
            {row: decode(points[row]) for row in rows[-KEPT:]}, rows, tally.sign * values
        )
    return assemble(tally, final, history, error)

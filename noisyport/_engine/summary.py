"""Assembles a `Result`. Every front end gets its result from `assemble`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from noisyport._engine.events import FinalSamples
from noisyport._engine.interval import estimate
from noisyport._engine.tally import Tally
from noisyport.history import History
from noisyport.models.noise import noise_at
from noisyport.models.seen import Seen, how_many
from noisyport.result import ConstraintEstimate, Result


def assemble(
    tally: Tally, seen: list[Seen], final: FinalSamples, history: History, error: str | None
) -> Result:
    """The result of a run whose evaluations, the `final` ones too, were counted by `tally`.

    `seen` has the latest of them for the objective, and then for each measured constraint.
    """
    noise, lucky = noise_at(final.x, seen[0], tails=bool(final.values.size)), tally.lowest_at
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
        constraints=tuple(_constraint(i, each, final) for i, each in enumerate(seen[1:])),
    )


def _constraint(index: int, seen: Seen, final: FinalSamples) -> ConstraintEstimate:
    values = np.zeros(0) if final.constraints is None else final.constraints[:, index]
    noise = noise_at(final.x, seen, tails=bool(values.size))
    found = estimate(values, None, noise).signed(1)
    if noise.kind == "none" and found.samples:  # then one evaluation is enough
        found = found._replace(stderr=0.0, interval=(found.value, found.value))
    return ConstraintEstimate(f"constraints[{index}]", found.value, found.stderr, found.interval)


def stored_result(
    points: Any,
    values: np.ndarray,
    final: FinalSamples,
    history: History,
    *,
    maximize: bool,
    decode: Callable[[Any], Any],
    error: str | None = None,
    constraints: np.ndarray | None = None,
) -> Result:
    """The result of a stored run, from every evaluation that it spent. It needs no solver.

    `values` is NaN where one failed, and `decode` turns one of `points` into the user's form.
    `constraints` are the measured ones, with a row an evaluation.
    """
    tally = Tally(maximize, decode)
    rows = range(len(values))
    tally.count("outside", points, rows, tally.sign * values, constraints)
    latest = rows[-how_many(len(decode(points[0]))) :] if rows else rows
    decoded = [decode(points[row]) for row in latest]
    columns = [tally.sign * values, *(() if constraints is None else constraints.T)]
    seen = [Seen(decoded, column[latest.start :], len(values)) for column in columns]
    return assemble(tally, seen, final, history, error)

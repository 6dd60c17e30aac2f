"""Assembles a `Result`. Every front end gets its result from `assemble`."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from noisyport._engine.averages import average, description, gain_over, noise_over
from noisyport._engine.events import FinalSamples
from noisyport._engine.gain import gain
from noisyport._engine.instances import Instances
from noisyport._engine.interval import estimate
from noisyport._engine.tally import Tally
from noisyport.history import History
from noisyport.insight.record import Evaluations, Record
from noisyport.models.noise import Noise, noise_at
from noisyport.models.seen import Seen, how_many
from noisyport.parameters import _equal
from noisyport.result import ConstraintEstimate, Gain, Result

CROWDED = (
    "So many trials were still pending at the end that a final estimate would have measured a "
    "point which knew too little, so all went to the search. Keep fewer pending, or set final=."
)


def assemble(
    tally: Tally,
    seen: list[Seen],
    final: FinalSamples,
    history: History,
    error: str | None,
    record: Record | None,
    instances: Instances | None,
    ending: str | None,
) -> Result:
    """The result of a run whose evaluations, the `final` ones too, were counted by `tally`.

    `seen` has the latest of them for the objective, and then for each measured constraint.
    `ending` is the reason of the search's `Ending`, if it had one.
    """
    sign, lucky = tally.sign, tally.lowest_at
    if instances:
        noise = noise_over(final, sign)
        found = average(final, instances, 2 if final.baseline else 1)
    else:
        noise = noise_at(final.x, seen[0], tails=bool(final.values.size))
        found = estimate(sign * final.values, final.stderr, noise).signed(sign)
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
        stopped="tolerance" if ending == "tolerance" else None,
        caution=found.caution if found.samples else _why_no_estimate(final, ending),
        constraints=tuple(_constraint(i, each, final) for i, each in enumerate(seen[1:])),
        gain=_gain(final, found.value, sign, noise, instances),
        mean=description(instances) if instances else None,
        record=record,
    )


def _why_no_estimate(final: FinalSamples, ending: str | None) -> str | None:
    if final.values.size:
        return f"Every fresh evaluation of x failed ({final.values.size:,} in all)."
    return CROWDED if ending == "crowd" else None


def _gain(
    final: FinalSamples, value: float, sign: float, noise: Noise, instances: Instances | None
) -> Gain | None:
    if (baseline := final.baseline) is None:
        return None
    if _same(final.x, baseline.x):
        return Gain(0.0, 0.0, (0.0, 0.0), value)
    if instances:
        return gain_over(final, baseline, instances, sign)
    return gain(final, baseline, sign, noise)


def _same(x: Any, other: Any) -> bool:
    if not isinstance(x, dict):
        return np.array_equal(x, other)
    return x.keys() == other.keys() and all(_equal(x[key], other[key]) for key in x)


def exponential(record: Record) -> Record:
    """The record of a run whose solvers saw logarithms, in the objective's own units."""
    return Record(functools.partial(_exponential, record.load))


def _exponential(load: Callable[[], Evaluations | None]) -> Evaluations | None:
    if (found := load()) is None:
        return None
    with np.errstate(over="ignore"):
        values = np.exp(found.values)
    return found._replace(
        values=values, stderr=None if found.stderr is None else values * found.stderr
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
    aside: np.ndarray | None = None,
    record: Record | None = None,
    instances: Instances | None = None,
    ending: str | None = None,
) -> Result:
    """The result of a stored run, from every evaluation that it spent. It needs no solver.

    `values` is NaN where one failed, and `decode` turns one of `points` into the user's form.
    `constraints` are the measured ones, with a row an evaluation. `aside` has the values of further
    evaluations that were no part of the search, as the baseline's are not.
    """
    tally = Tally(maximize, decode)
    rows = range(len(values))
    tally.count("outside", points, rows, tally.sign * values, constraints)
    if aside is not None:
        tally.count_aside("outside", aside)
    latest = rows[-how_many(len(decode(points[0]))) :] if rows else rows
    decoded = [decode(points[row]) for row in latest]
    columns = [tally.sign * values, *(() if constraints is None else constraints.T)]
    seen = [Seen(decoded, column[latest.start :], len(values)) for column in columns]
    return assemble(tally, seen, final, history, error, record, instances, ending)

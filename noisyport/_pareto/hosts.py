"""What an adapter needs for several objectives. `noisyport.adapter` exports it."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from noisyport._engine.events import Observed, Told
from noisyport._engine.front.objectives import SIZE, checked_objectives, tabled
from noisyport._engine.front.stored import front_of_rows
from noisyport._pareto.portfolio import ParetoPortfolio
from noisyport._space import make_space
from noisyport.front import Front
from noisyport.history import History
from noisyport.trial import Outcome


def check_objectives(directions: Any, limits: Any = None, size: int = SIZE) -> None:
    """Raise what `ParetoPortfolio` would for these options, before the space is known."""
    checked_objectives(directions, limits, size)


def front_told(
    portfolio: ParetoPortfolio,
    number: int,
    values: Any,
    stderr: Any = None,
    constraints: Any = None,
    reason: str | None = None,
) -> Told:
    """The replay step for a trial's `values`, which are None or NaN if it failed."""
    outcome = Outcome(
        np.nan if values is None else values, () if constraints is None else constraints
    )
    told = portfolio._told(number, outcome, stderr)
    return dataclasses.replace(told, reason=reason or told.reason)


def front_observed(
    portfolio: ParetoPortfolio,
    points: Sequence[Any],
    values: Any,
    constraints: Any = None,
    spent: bool = False,
    adopt: bool = False,
) -> Observed:
    """The replay step for evaluations that were not asked for, with a row for each point."""
    measured = [()] * len(points) if constraints is None else constraints
    outcomes = [Outcome(*pair) for pair in zip(values, measured, strict=True)]
    read = portfolio._vectors.rows(outcomes, None, portfolio._engine.measured)
    return Observed(points, read.values, None, spent, adopt, constraints=read.constraints)


def stored_front(
    points: Sequence[Any],
    values: Any,
    *,
    directions: Any,
    space: Any = None,
    bounds: Any = None,
    size: int = SIZE,
    limits: Any = None,
    stderr: Any = None,
    measured: Any = None,
    seeds: Any = None,
    final: Any = None,
    tried_only: bool = False,
    history: History | None = None,
) -> Front:
    """The front of a stored run, from a row for each evaluation. It needs no solver.

    `values` and `stderr` have a column for each objective, and `measured` one for each constraint.
    Rows with equal `seeds` shared theirs. If the last rows are marked as `final`, their points are
    the front. Otherwise it is chosen here, and with `tried_only` from among the `points`.
    """
    objectives, points = checked_objectives(directions, limits, size), list(points)
    rows = np.array(values, dtype=float).reshape(len(points), objectives.number)
    told = None if stderr is None else np.array(stderr, dtype=float)
    table = tabled(rows, told, None if measured is None else np.array(measured, dtype=float))
    start = points[0] if points and space is None else None
    return front_of_rows(
        make_space(start if bounds is None else None, bounds, space, None),
        objectives,
        points,
        table,
        np.zeros(len(points), dtype=bool) if final is None else np.array(final, dtype=bool),
        seeds=None if seeds is None else np.array(seeds, dtype=int),
        tried_only=tried_only,
        nfev=len(points),
        failures=int(np.isnan(table[:, 0]).sum()),
        history=history or History(),
    )

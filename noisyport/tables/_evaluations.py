"""Turns a table's rows into points of a space, with their values."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from noisyport._space import Space
from noisyport.journal.points import describe
from noisyport.tables._cells import is_missing, read_numbers
from noisyport.tables._header import Header, Layout, folded
from noisyport.tables._optuna import with_constraints
from noisyport.tables._points import NO_VALUE, UNREADABLE, Faults, numeric_columns, read_points
from noisyport.tables._table import Table


class Evaluations(NamedTuple):
    """The rows that can be used, and a sentence about any others."""

    points: list[Any]
    values: np.ndarray
    errors: np.ndarray
    constraints: np.ndarray | None
    left_out: str | None


def evaluations(table: Table, space: Space, layout: Layout | None = None) -> Evaluations:
    if not len(table):
        raise ValueError(f"{table.source} has no rows. Leave it out until there are some.")
    table, problem = with_constraints(table), describe(space)
    layout = layout or Header(table.header, table.source).layout(problem, table.value)
    faults = Faults(table)
    told = [] if layout.stderr is None else [layout.stderr]
    ranges = numeric_columns(layout, problem)
    numbers = read_numbers(table, [layout.value, *layout.constraints, *told, *ranges])
    _note_missing_values(table, layout, numbers, faults)
    points = read_points(table, layout, numbers, space, faults)
    if not points:
        raise ValueError(f"No row of {table.source} can be used: {faults}.")
    kept = list(points)
    errors = numbers[told[0]][kept] if told else np.full(len(kept), math.nan)
    errors[(errors < 0) | np.isinf(errors)] = math.nan
    left_out = (
        f"Left out {len(faults.rows):,} of the {len(table):,} rows of {table.source}: {faults}."
    )
    values, measured = numbers[layout.value][kept], [numbers[j][kept] for j in layout.constraints]
    constraints = np.column_stack(measured) if measured else None
    return Evaluations(
        [*points.values()], values, errors, constraints, left_out if faults.rows else None
    )


def _note_missing_values(table: Table, layout: Layout, numbers: Any, faults: Faults) -> None:
    if layout.state is not None:  # a pruned trial's value is from partway through it
        states = [folded(str(cell)).rpartition(".")[2] for cell in table.columns[layout.state]]
        unfinished = np.isin(states, ["pruned", "fail", "running", "waiting"])
        faults.note(unfinished, NO_VALUE, layout.state)
    for j in layout.value, *layout.constraints:
        blank = np.array([is_missing(cell) for cell in table.columns[j]])
        faults.note(blank | np.isinf(numbers[j]), NO_VALUE, j)
        faults.note(np.isnan(numbers[j]), UNREADABLE, j)

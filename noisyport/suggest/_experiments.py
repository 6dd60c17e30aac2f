"""Sorts a sheet's rows into those that were measured, those that failed and those still to run."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from noisyport._space import Named
from noisyport.journal.points import describe
from noisyport.parameters import Categorical
from noisyport.tables._cells import is_missing, read_numbers
from noisyport.tables._header import Layout, folded
from noisyport.tables._points import Faults, nearest_steps, numeric_columns, read_points
from noisyport.tables._table import Table

FAILED = ("failed", "fail", "nan")


class Experiments(NamedTuple):
    """`points` have a value, which is NaN where one failed. Their order is not the sheet's."""

    points: list[dict[str, Any]]
    values: np.ndarray
    errors: np.ndarray  # NaN where the sheet has no standard error
    lines: list[int]
    pending: list[dict[str, Any]]
    notes: list[str]


def read_experiments(table: Table, layout: Layout, space: Named) -> Experiments:
    table = _without_percent(_rows_in_use(table, layout), layout.value)
    told = [] if layout.stderr is None else [layout.stderr]
    numbers = read_numbers(table, [layout.value, *told, *numeric_columns(layout, describe(space))])
    notes, faults = _round_to_steps(table, layout, numbers, space), Faults(table)
    points = read_points(table, layout, numbers, space, faults)
    if faults.rows and not points:
        raise ValueError(f"No row of {table.source} fits the space: {faults}.")
    notes += [
        f"{table.place(i).capitalize()} is not used, as a row {kind}: {cause}."
        for i, (kind, cause) in sorted(faults.rows.items())
    ]

    values, cells = numbers[layout.value], table.columns[layout.value]
    done, pending = [], []
    for i in sorted(points, key=lambda i: (repr(points[i]), repr(values[i]))):
        if not math.isnan(values[i]) or folded(cells[i]) in FAILED:
            done.append(i)
        elif is_missing(cells[i]):
            pending.append(points[i])
        else:
            raise ValueError(
                f"{table.header[layout.value]!r} is {cells[i]!r} on {table.place(i)} of "
                f"{table.source}. Write a number there, or failed, or nothing until it has run."
            )
    errors = numbers[told[0]][done] if told else np.full(len(done), math.nan)
    return Experiments(
        [points[i] for i in done],
        np.where(np.isfinite(values[done]), values[done], math.nan),
        np.where(np.isfinite(errors) & (errors >= 0), errors, math.nan),
        [(table.lines or [])[i] for i in done],
        pending,
        notes,
    )


def _rows_in_use(table: Table, layout: Layout) -> Table:
    """Without the rows that hold only other columns, such as a remark or a run's number."""
    own = [table.columns[j] for j in [*layout.parameters, layout.value] if j is not None]
    rows = [i for i in range(len(table)) if any(column[i].strip() for column in own)]
    columns = [[column[i] for i in rows] for column in table.columns]
    return dataclasses.replace(table, columns=columns, lines=[(table.lines or [])[i] for i in rows])


def _without_percent(table: Table, column: int) -> Table:
    """A column in which every number is a percentage is read as those numbers."""
    cells = [cell.strip() for cell in table.columns[column]]
    if all(cell.endswith("%") for cell in cells if any(map(str.isdigit, cell))):
        table.columns[column] = [cell.removesuffix("%") for cell in cells]
    return table


def _round_to_steps(
    table: Table, layout: Layout, numbers: dict[int, np.ndarray], space: Named
) -> list[str]:
    """What was really set may lie between two steps. It counts for the nearer, with a note."""
    notes = []
    for (name, p), j in zip(space.parameters.items(), layout.parameters, strict=True):
        if j is None or isinstance(p, Categorical) or not p._spacing:
            continue
        given, nearest = numbers[j], nearest_steps(numbers[j], p)
        between = (p.low < given) & (given < p.high) & ~np.isclose(given, nearest, 1e-6, 0)
        numbers[j] = np.where(between, nearest, given)
        notes += [
            f"{table.place(i).capitalize()} has {name!r} between two steps, at {given[i]:.10g}. "
            f"It counts as {nearest[i]:.10g}."
            for i in np.flatnonzero(between).tolist()
        ]
    return notes

"""Turns a table's rows into points of a space, and notes why any row is not one."""

from __future__ import annotations

import math
import reprlib
from typing import Any

import numpy as np

from noisyport._space import Box, Named, Space
from noisyport.journal.points import Codec, describe
from noisyport.parameters import Categorical
from noisyport.tables._cells import Choices
from noisyport.tables._header import Layout
from noisyport.tables._table import Table

ROUNDING = 5e-6  # of a bound: what printing six digits, as %g does, can add
CANCELLATION = 1e-9  # of the range: what arithmetic leaves where a bound is 0
NO_VALUE, UNREADABLE, OUTSIDE = "without a value", "with an unreadable cell", "outside the space"


class Faults:
    """The first fault of each row."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.rows: dict[int, tuple[str, str]] = {}

    def note(self, faulty: Any, kind: str, column: int) -> None:
        for i in np.flatnonzero(faulty).tolist():
            cell = self._table.columns[column][i]
            shown = reprlib.repr(cell.item() if isinstance(cell, np.generic) else cell)
            self.rows.setdefault(i, (kind, f"{self._table.header[column]!r} is {shown}"))

    def __str__(self) -> str:
        parts = []
        for kind in NO_VALUE, UNREADABLE, OUTSIDE:
            if rows := [i for i, fault in self.rows.items() if fault[0] == kind]:
                example = f"{self._table.place(min(rows))}: {self.rows[min(rows)][1]}"
                parts.append(f"{len(rows):,} {kind} ({example})")
        return ", ".join(parts)


def _entries(problem: dict[str, Any]) -> list[dict[str, Any]]:
    return list(problem.get("space", {}).values()) or [
        {"kind": "float", "low": low, "high": high, "log": False} for low, high in problem["bounds"]
    ]


def numeric_columns(layout: Layout, problem: dict[str, Any]) -> list[int]:
    """The columns of the parameters that are not categories."""
    pairs = zip(layout.parameters, _entries(problem), strict=True)
    return [j for j, entry in pairs if j is not None and "low" in entry]


def read_points(
    table: Table, layout: Layout, numbers: dict[int, np.ndarray], space: Space, faults: Faults
) -> dict[int, Any]:
    """The point of each row that has no fault, by the row's index."""
    problem = describe(space)
    names, entries = list(problem.get("space", ())), _entries(problem)
    parameters = [None] * len(entries) if isinstance(space, Box) else [*space.parameters.values()]
    # As a journal has them: a choice is its index, and a parameter that is off is NaN.
    rows = np.full((len(table), len(entries)), math.nan)
    for k, (j, p) in enumerate(zip(layout.parameters, parameters, strict=True)):
        if j is not None and isinstance(p, Categorical):
            choices = Choices(p.choices, entries[k]["choices"], in_file=bool(table.lines))
            rows[:, k] = [choices.index(cell) for cell in table.columns[j]]
        elif j is not None:
            rows[:, k] = _within(numbers[j], entries[k], p)
    on = np.ones(rows.shape, dtype=bool) if isinstance(space, Box) else _on(space, rows)
    for k, j in enumerate(layout.parameters):
        if j is None:
            for i in np.flatnonzero(on[:, k]).tolist():
                faults.rows.setdefault(i, (UNREADABLE, f"{names[k]!r} is on, but has no column"))
            continue
        if j in numbers:
            faults.note(np.isnan(numbers[j]) & on[:, k], UNREADABLE, j)
        faults.note(np.isnan(rows[:, k]) & on[:, k], OUTSIDE, j)
    rows[~on] = math.nan

    codec, usable = Codec(problem, space), [i for i in range(len(table)) if i not in faults.rows]
    points, met = space.admit([codec.point(rows[i]) for i in usable])
    faults.rows |= {usable[i]: (OUTSIDE, "it breaks a constraint") for i in np.flatnonzero(~met)}
    return {i: point for i, point in zip(usable, points, strict=True) if i not in faults.rows}


def _on(space: Named, rows: np.ndarray) -> np.ndarray:
    """Whether each parameter is on in each row."""
    levels = {
        name: column if isinstance(p, Categorical) else p._steps_to(column)
        for (name, p), column in zip(space.parameters.items(), rows.T, strict=True)
        if name in space.conditions.parents
    }
    on, always = space.conditions.on_at(levels), np.ones(len(rows), dtype=bool)
    return np.column_stack([on.get(name, always) for name in space.parameters])


def _within(numbers: np.ndarray, entry: dict[str, Any], parameter: Any) -> np.ndarray:
    """Numbers that rounding took past a bound or off a step go back, and the rest are NaN."""
    low = -math.inf if entry["low"] is None else float(entry["low"])
    high = math.inf if entry["high"] is None else float(entry["high"])
    numbers = np.where(np.isinf(numbers), math.nan, numbers)
    spacing = parameter._spacing if parameter else 0
    nearest = nearest_steps(numbers, parameter) if spacing else np.clip(numbers, low, high)
    width = high - low if 0 < high - low < math.inf else None
    slack = ROUNDING * np.abs(nearest) + (0 if entry["log"] else CANCELLATION * (width or 1))
    # A narrow range far from 0 must not grow by much, nor a step reach towards the next.
    slack = np.minimum(slack, 1e-3 * (spacing or width or math.inf))
    return np.where(np.abs(numbers - nearest) <= slack, nearest, math.nan)


def nearest_steps(numbers: np.ndarray, parameter: Any) -> np.ndarray:
    """The nearest value of a stepped parameter to each number. NaN stays."""
    found, known = numbers.copy(), ~np.isnan(numbers)
    found[known] = parameter._values(parameter._steps_to(numbers[known]))
    return found

"""Turns a table's rows into points of a space, with their values."""

from __future__ import annotations

import math
import reprlib
from typing import Any, NamedTuple

import numpy as np

from noisyport._space import Space
from noisyport.journal.points import Codec, describe
from noisyport.tables._cells import Choices, is_missing, read_numbers
from noisyport.tables._header import Header, Layout, folded
from noisyport.tables._table import Table

ROUNDING = 5e-6  # of a bound: what printing six digits, as %g does, can add
CANCELLATION = 1e-9  # of the range: what arithmetic leaves where a bound is 0
NO_VALUE, UNREADABLE, OUTSIDE = "without a value", "with an unreadable cell", "outside the space"


class Evaluations(NamedTuple):
    """The rows that can be used, and a sentence about any others."""

    points: list[Any]
    values: np.ndarray
    errors: np.ndarray
    constraints: np.ndarray | None
    left_out: str | None


class _Faults:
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


def evaluations(table: Table, space: Space) -> Evaluations:
    if not len(table):
        raise ValueError(f"{table.source} has no rows. Leave it out until there are some.")
    problem, faults = describe(space), _Faults(table)
    layout = Header(table.header, table.source).layout(problem)
    entries = list(problem.get("space", {}).values()) or [
        {"kind": "float", "low": low, "high": high, "log": False} for low, high in problem["bounds"]
    ]
    ranges = [j for j, entry in zip(layout.parameters, entries, strict=True) if "low" in entry]
    told = [] if layout.stderr is None else [layout.stderr]
    numbers = read_numbers(table, [layout.value, *layout.constraints, *told, *ranges])
    _note_missing_values(table, layout, numbers, faults)

    rows = np.empty((len(table), len(entries)))  # as a journal has them, with a choice as its index
    parameters = list(getattr(space, "parameters", {}).values())
    for k, (j, entry) in enumerate(zip(layout.parameters, entries, strict=True)):
        if "choices" in entry:
            choices = Choices(parameters[k].choices, entry["choices"], in_file=bool(table.lines))
            rows[:, k] = [choices.index(cell) for cell in table.columns[j]]
        else:
            faults.note(np.isnan(numbers[j]), UNREADABLE, j)
            rows[:, k] = _within(numbers[j], entry)
        faults.note(np.isnan(rows[:, k]), OUTSIDE, j)

    codec, points = Codec(problem, space), {}
    for i in [i for i in range(len(table)) if i not in faults.rows]:
        point = codec.point(rows[i])
        if not space.region or space.allows("x", point):
            points[i] = point
        else:
            faults.rows[i] = OUTSIDE, "it breaks a constraint"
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


def _note_missing_values(table: Table, layout: Layout, numbers: Any, faults: _Faults) -> None:
    if layout.state is not None:  # a pruned trial's value is from partway through it
        states = [folded(str(cell)).rpartition(".")[2] for cell in table.columns[layout.state]]
        unfinished = np.isin(states, ["pruned", "fail", "running", "waiting"])
        faults.note(unfinished, NO_VALUE, layout.state)
    for j in layout.value, *layout.constraints:
        blank = np.array([is_missing(cell) for cell in table.columns[j]])
        faults.note(blank | np.isinf(numbers[j]), NO_VALUE, j)
        faults.note(np.isnan(numbers[j]), UNREADABLE, j)


def _within(numbers: np.ndarray, entry: dict[str, Any]) -> np.ndarray:
    """Numbers that rounding took past a bound or off an integer go back, and the rest are NaN."""
    low = -math.inf if entry["low"] is None else float(entry["low"])
    high = math.inf if entry["high"] is None else float(entry["high"])
    numbers = np.where(np.isinf(numbers), math.nan, numbers)
    nearest = np.clip(np.rint(numbers) if entry["kind"] == "int" else numbers, low, high)
    width = high - low if 0 < high - low < math.inf else None
    slack = ROUNDING * np.abs(nearest) + (0 if entry["log"] else CANCELLATION * (width or 1))
    # A narrow range far from 0 must not grow by much, nor an integer reach towards the next.
    slack = np.minimum(slack, 1e-3 * (1 if entry["kind"] == "int" else width or math.inf))
    return np.where(np.abs(numbers - nearest) <= slack, nearest, math.nan)

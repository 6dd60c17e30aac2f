"""A table of any origin, and the tables that are held in memory."""

from __future__ import annotations

import numbers
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from noisyport.trial import Measurement, Outcome

VALUE, STDERR = "value", "stderr"
CONSTRAINT = "constraint_{}"  # the measured ones, from 0 up


@dataclass
class Table:
    """Named columns of cells, which are text or any objects."""

    header: list[str]
    columns: list[list[Any]]
    source: str = "warm_start"
    lines: list[int] | None = None  # of each row, in a file
    decimal: str | None = "."  # the decimal mark, unless the cells show another

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def place(self, row: int) -> str:
        return f"line {self.lines[row]:,}" if self.lines else f"row {row:,}"


def from_memory(data: Any, names: Sequence[str]) -> Table | None:
    """A DataFrame, a dict of columns, a list of dicts or (X, y) as a table, or else None.

    `names` are the parameters', for an X whose columns have none.
    """
    if _has_columns(data):
        return _from_columns(data)
    if isinstance(data, tuple | list) and _are_records(data):
        return _from_rows(list(data), names)
    if not (isinstance(data, tuple | list) and len(data) == 2) or _is_pair(data[0]):
        return None
    points, values = data[0], _flat(data[1])
    if values is None or not np.iterable(points):
        return None
    table = _from_columns(points) if _has_columns(points) else _from_rows(list(points), names)
    if len(table) != len(values):
        raise ValueError(
            f"warm_start is (X, y) with {len(table):,} rows in X and {len(values):,} values in y. "
            "Give one value a row."
        )
    header = [f"params_{VALUE}" if name == VALUE else name for name in table.header]
    return Table([*header, VALUE], [*table.columns, values])


def _has_columns(data: Any) -> bool:
    return hasattr(data, "columns") or isinstance(data, Mapping)


def _are_records(rows: Sequence[Any]) -> bool:
    return bool(rows) and all(isinstance(row, Mapping) for row in rows)


def _is_pair(item: Any) -> bool:
    """Whether it is one (x, value), so that two of them are not taken for (X, y)."""
    if _has_columns(item) or getattr(item, "ndim", 1) != 1 or not hasattr(item, "__len__"):
        return False
    value = list(item)[1] if len(item) == 2 else None
    told = isinstance(value, numbers.Number | Measurement | Outcome)
    return told or getattr(value, "shape", None) == ()


def _flat(values: Any) -> list[Any] | None:
    """A vector or a single column as a list."""
    try:
        array = np.ma.filled(np.ma.asarray(values).astype(object), np.nan)
    except (TypeError, ValueError):
        return None
    cells = array.ravel().tolist()
    # In a plain list, ([0.5], [2.0]) is a point and its value.
    flat = array.ndim == 1 or (hasattr(values, "shape") and array.shape[1:] == (1,))
    return cells if flat and not any(isinstance(cell, Mapping) for cell in cells) else None


def _from_columns(data: Any) -> Table:
    """A dict of columns, or the DataFrame of pandas or polars, neither of which is imported."""
    if levels := [n for n in getattr(getattr(data, "index", None), "names", ()) if n is not None]:
        data = data.reset_index([name for name in levels if name not in data.columns])
    items = data.items() if hasattr(data, "items") else ((n, data[n]) for n in data.columns)
    table = Table([], [])
    for name, column in items:
        if not np.iterable(column) or isinstance(column, str):
            raise ValueError(f"warm_start[{name!r}] is {column!r}. Give a column of values there.")
        parts = name if isinstance(name, tuple) else (name,)  # a header of several levels
        table.header.append("_".join(str(part) for part in parts if part != ""))
        table.columns.append(list(column))
    if len(set(map(len, table.columns))) > 1:
        raise ValueError("The columns of warm_start differ in length. Give each a cell a row.")
    return table


def _from_rows(points: list[Any], names: Sequence[str]) -> Table:
    if _are_records(points):
        keys = dict.fromkeys(key for point in points for key in point)
        return _from_columns({key: [point.get(key) for point in points] for key in keys})
    rows = [list(p) if np.iterable(p) and not isinstance(p, str) else [p] for p in points]
    for i, row in enumerate(rows):
        if len(row) != len(names):
            raise ValueError(
                f"warm_start is (X, y), and X[{i}] = {reprlib.repr(points[i])} has {len(row)} "
                f"entries for {len(names)} parameters. Give X a column a parameter."
            )
    return Table(list(names), [[row[j] for row in rows] for j in range(len(names))])

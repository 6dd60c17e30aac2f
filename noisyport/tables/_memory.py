"""Reads the tables that are held in memory: DataFrames, dicts of any shape, and arrays."""

from __future__ import annotations

import numbers
import reprlib
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from noisyport.tables._header import PREFIX, key
from noisyport.tables._table import VALUE, Table
from noisyport.trial import Measurement, Outcome


def from_memory(data: Any, names: Sequence[str], value: str = VALUE) -> Table | None:
    """A DataFrame, a dict of columns, a list of dicts or (X, y) as a table, or else None.

    `names` are the parameters', for an X whose columns have none.
    """
    if _has_columns(data) or (isinstance(data, tuple | list) and _are_records(data)):
        table = _from_any(data, names, value)
        table.value = value
        return table
    if not (isinstance(data, tuple | list) and len(data) == 2) or _are_pairs(data):
        return None
    points, values = data[0], _flat(data[1])
    if values is None or not np.iterable(points):
        return None
    table = _from_any(points, names, value)
    if len(table) != len(values):
        raise ValueError(
            f"warm_start is (X, y) with {len(table):,} rows in X and {len(values):,} values in y. "
            "Give one value a row."
        )
    header = [f"params_{VALUE}" if name == VALUE else name for name in table.header]
    return Table([*header, VALUE], [*table.columns, values])


def _from_any(data: Any, names: Sequence[str], value: str) -> Table:
    if isinstance(data, Mapping):
        return _from_dict(data, [*names, value])
    return _from_columns(data) if _has_columns(data) else _from_rows(list(data), names)


def _has_columns(data: Any) -> bool:
    return hasattr(data, "columns") or isinstance(data, Mapping)


def _are_records(rows: Sequence[Any]) -> bool:
    return bool(rows) and all(isinstance(row, Mapping) for row in rows)


def _are_pairs(data: Sequence[Any]) -> bool:
    """Whether two items are two (x, value), and not (X, y).

    With one parameter both can be four plain numbers. Then only their types tell: arrays, or lists
    in a tuple, are (X, y).
    """
    if not _is_pair(data[0]):
        return False
    if not all(isinstance(cell, numbers.Number | str) for cell in data[0]):
        return True
    if any(isinstance(cell, Measurement | Outcome) for cell in _flat(data[1]) or ()):
        return True
    return isinstance(data[0], tuple) or all(isinstance(each, list) for each in (data, data[0]))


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


def _from_dict(data: Mapping[Any, Any], wanted: Sequence[str]) -> Table:
    """Any shape that `DataFrame.to_dict` gives. The `wanted` names show which keys are columns."""
    if {"columns", "data"} <= data.keys() and "columns" not in wanted:
        return _from_split(data)
    parts = list(data.values())
    if not parts or not all(hasattr(part, "keys") for part in parts):
        return _from_columns(data)
    parts = [dict(part.items()) for part in parts]
    if any(len(part) != len(given) for part, given in zip(parts, data.values(), strict=True)):
        return _from_columns(data)  # Series whose index repeats can only go by position
    inner = dict.fromkeys(label for part in parts for label in part)
    if _likeness(inner, wanted) > _likeness(data, wanted):
        return _from_columns({name: [row.get(name) for row in parts] for name in inner})
    columns = [[column.get(label) for label in inner] for column in parts]
    return _from_columns(dict(zip(data, columns, strict=True)))


def _likeness(labels: Iterable[Any], wanted: Sequence[str]) -> tuple[int, bool]:
    """How much these look like the names of columns, and not the labels of rows."""
    keys = {key(_name(label)).removeprefix(key(PREFIX)) for label in labels}
    return len(keys & set(map(key, wanted))), any(k[:1].isalpha() for k in keys)


def _from_split(data: Mapping[Any, Any]) -> Table:
    names, rows = list(data["columns"]), [list(row) for row in data["data"]]
    if any(len(row) != len(names) for row in rows):
        raise ValueError("The rows of warm_start['data'] do not each have a cell a column.")
    return Table(list(map(_name, names)), [[row[j] for row in rows] for j in range(len(names))])


def _name(label: Any) -> str:
    parts = label if isinstance(label, tuple) else (label,)  # a header of several levels
    return "_".join(str(part) for part in parts if part != "")


def _from_columns(data: Any) -> Table:
    """A dict of columns, or the DataFrame of pandas or polars, neither of which is imported."""
    if levels := [n for n in getattr(getattr(data, "index", None), "names", ()) if n is not None]:
        data = data.reset_index([name for name in levels if name not in data.columns])
    items = data.items() if hasattr(data, "items") else ((n, data[n]) for n in data.columns)
    table = Table([], [])
    for name, column in items:
        if not np.iterable(column) or isinstance(column, str | bytes | Set | Mapping):
            raise ValueError(
                f"warm_start[{name!r}] is {reprlib.repr(column)}. Give a column of values there, "
                "as a list. For a dict from points to values, give its items()."
            )
        table.header.append(_name(name))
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

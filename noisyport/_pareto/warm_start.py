"""Earlier evaluations of several objectives: pairs, arrays, a table, or another front's journal."""

from __future__ import annotations

import contextlib
import os
import reprlib
from typing import Any

import numpy as np

from noisyport._engine.front.objectives import Objectives, is_list, tabled, to_event
from noisyport._engine.instances import Instances
from noisyport._pareto.outcomes import VectorReader
from noisyport._space import Space
from noisyport._warm_start import Data, _from_journal, _table_in, _warn, allowed
from noisyport.journal.points import describe
from noisyport.tables._evaluations import evaluations
from noisyport.tables._header import Header, parameter_names
from noisyport.tables._memory import _are_records, _has_columns, from_memory
from noisyport.tables._optuna import with_constraints
from noisyport.tables._table import STDERR, Table

MEND = (
    "Give (x, values) pairs, two arrays (X, Y) with a row a point, a DataFrame or a CSV file with "
    "a column for each objective, or the path of a front's journal."
)


def gather(given: Any, space: Space, instances: Instances | None, objectives: Objectives) -> Data:
    if isinstance(given, str | os.PathLike):
        if (table := _table_at(given, space, objectives.names[0])) is None:
            return Data(*allowed(space, *_from_journal(given, space, instances, objectives.names)))
        return _from_table(table, space, objectives)
    if _has_columns(given) or (isinstance(given, tuple | list) and _are_records(given)):
        if table := from_memory(given, parameter_names(describe(space))):
            return _from_table(table, space, objectives)
        return Data([], np.zeros(0), None, None)
    points, values = _pairs(given)
    if points:
        space.encode_all(points, "warm_start[{}]'s x".format)
    read = VectorReader(objectives).rows(values, None, None)
    return Data(*allowed(space, points, read.values, None, read.constraints))


def _headings(name: str, index: int) -> tuple[str, ...]:
    """An objective's column has its name, or a heading that Optuna gives it."""
    return f"values_{name}", f"values_{index}", name


def _table_at(path: Any, space: Space, first: str) -> Table | None:
    """A file's header is found by the column of the `first` objective. None for a journal."""
    *others, last = _headings(first, 0)
    for heading in others:
        with contextlib.suppress(ValueError):
            return _table_in(path, space, heading)
    return _table_in(path, space, last)


def _pairs(given: Any) -> tuple[list[Any], list[Any]]:
    """Two items are (X, Y) if the second is a table and the first is not itself a pair."""
    if not np.iterable(given):
        raise TypeError(f"warm_start is {reprlib.repr(given)}. {MEND}")
    items = list(given)
    if len(items) == 2 and not isinstance(items[0], tuple) and isinstance(given, tuple):
        x, y = items
        points = x.to_dict("records") if hasattr(x, "to_dict") else list(x)
        values = list(y.to_numpy() if hasattr(y, "to_numpy") else y)
        if len(points) != len(values):
            raise ValueError(
                f"warm_start is (X, Y) with {len(points):,} rows in X and {len(values):,} in Y. "
                "Give each a row a point."
            )
        return points, values
    for i, pair in enumerate(items):
        if not (is_list(pair) and len(pair) == 2):
            raise ValueError(f"warm_start[{i}] is {reprlib.repr(pair)}. {MEND}")
    return [x for x, _ in items], [values for _, values in items]


def _from_table(table: Table, space: Space, objectives: Objectives) -> Data:
    table = with_constraints(table)
    finder, columns = Header(table.header, table.source), []
    for i, name in enumerate(objectives.names):
        headings = _headings(name, i)
        found = next((j for each in headings if (j := finder._take(each)) is not None), None)
        if found is None:
            mend = "Give directions as a dict whose keys are the columns' names."
            raise finder._missing(name, ", for that objective's values", mend)
        columns.append(found)
    header = Header(table.header, table.source)
    for name in objectives.names:
        header._take(f"{STDERR}_{name}")
    for column in columns[1:]:
        header._take(table.header[column])
    layout = header.layout(describe(space), table.header[columns[0]])
    layout = layout._replace(constraints=columns[1:] + layout.constraints)
    points, first, _, rest, left_out = evaluations(table, space, layout)
    if left_out:
        _warn(left_out, UserWarning)
    values, constraints = np.split(np.c_[first, rest], [objectives.number], axis=1)
    first, rest = to_event(tabled(values, None, constraints))
    return Data(points, first, None, rest)

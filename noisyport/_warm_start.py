"""Earlier evaluations that a user brings: pairs, a table, or another run's journal."""

from __future__ import annotations

import inspect
import itertools
import os
import reprlib
import warnings
from typing import Any, NamedTuple

import numpy as np

from noisyport import _checks
from noisyport._engine.instances import Instances, levelled
from noisyport._engine.values import known_errors
from noisyport._outcomes import Reader, as_outcome
from noisyport._space import Space
from noisyport._spelling import decode
from noisyport.journal.file import JournalError, JournalWarning, checked_path
from noisyport.journal.points import Codec, describe, describe_instances
from noisyport.journal.summary import load, seen_rows
from noisyport.journal.vectors import names_in
from noisyport.tables._csv import from_csv
from noisyport.tables._evaluations import evaluations
from noisyport.tables._header import parameter_names
from noisyport.tables._memory import from_memory
from noisyport.tables._table import VALUE, Source, Table


class Data(NamedTuple):
    """The points, with their values, their told errors and their measured constraints."""

    points: list[Any]
    values: np.ndarray
    errors: np.ndarray | None
    constraints: np.ndarray | None
    instances: np.ndarray | None = None  # of a journal that had the same ones


def _warn(message: str, category: type[Warning]) -> None:
    """Blames the user's line, whether that called `Portfolio`, `minimize` or `maximize`."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("noisyport."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _from_journal(path: Any, space: Space, instances: Instances | None, names: Any = ()) -> Data:
    """`names` are the objectives' of a run that has several."""
    contents = load("warm_start", path)
    problem, table = contents.header["problem"], contents.table
    if (there := names_in(problem)) != list(names):
        raise ValueError(
            f"The warm_start journal has {there or 'one'} as its objectives, and this run "
            f"{list(names) or 'one'}. Give its to_dataframe() instead, with the columns renamed."
        )
    same = list(problem.get("space", {}).items()) == list(describe(space).get("space", {}).items())
    codec = Codec(problem, space if same else None)
    rows, points, faults = [], [], []
    usable = seen_rows(contents)
    # The run's last value says whether it measured constraints, which its warm start may have had.
    constrained = contents.constraints(usable[np.isfinite(table["value"][usable])][-1:]) is not None
    if constrained and (measured := contents.constraints(usable)) is not None:
        usable = usable[~np.isnan(measured[:, 0]) | np.isnan(table["value"][usable])]
    for row in usable:
        x = codec.point(contents.x[row])
        try:
            space.encode("its x", x)
        except ValueError as error:
            faults.append(str(error))
        else:
            rows.append(row)
            points.append(x)
    if faults and not points:
        raise ValueError(f"No point of the warm_start journal fits this problem: {faults[0]}")
    if faults:
        message = (
            f"{len(faults):,} points of the warm_start journal are outside this problem's space."
        )
        _warn(f"{message} They are left out.", JournalWarning)
    errors = known_errors(table["stderr"][rows])
    values, dealt = table["value"][rows], table["instance"][rows]
    data = Data(points, values, errors, contents.constraints(rows) if constrained else None)
    if "instances" not in problem:
        return data
    if problem["instances"] == describe_instances(instances).get("instances"):
        return data._replace(instances=dealt)
    if names:
        return data
    scale, back = (np.log, np.exp) if "mean" in problem else (np.array, np.array)
    return data._replace(values=back(levelled(dealt, scale(values))), errors=None)


def _table_in(path: Any, space: Space, value: str) -> Table | None:
    """None for a journal, which is told by its first character and not by its name."""
    path = checked_path("warm_start", path)
    try:
        with open(path, "rb") as file:
            head = file.read(64)
            if decode(head).lstrip().startswith("{"):
                return None
            data = head + file.read()
    except OSError as error:
        raise JournalError(f"Cannot read the warm_start file {path}: {error.strerror}.") from error
    if not data:
        raise JournalError(f"The warm_start file {path} is empty. Leave it out, or fill it first.")
    return from_csv(data, path, describe(space), value)


def gather(warm_start: Any, space: Space, instances: Instances | None = None) -> Data:
    """The evaluations that can be used, with one warning about any others."""
    data, value = warm_start, VALUE
    if isinstance(warm_start, Source):
        data, value = warm_start.data, warm_start.value
    stored = isinstance(data, str | os.PathLike)
    names = parameter_names(describe(space))
    table = _table_in(data, space, value) if stored else from_memory(data, names, value)
    if table is None:
        found = _from_journal(data, space, instances) if stored else _from_pairs(data, space)
        return Data(*allowed(space, *found))
    points, values, errors, constraints, left_out = evaluations(table, space)
    if left_out:
        _warn(left_out, UserWarning)
    return Data(points, values, known_errors(errors), constraints)


def _from_pairs(warm_start: Any, space: Space) -> Data:
    mend = (
        "Give (x, value) pairs, such as zip(points, values), a DataFrame, two arrays (X, y), "
        "or the path of a CSV file or a journal."
    )
    if not np.iterable(warm_start):
        raise TypeError(f"warm_start is {reprlib.repr(warm_start)}. {mend}")
    points, outcomes = [], []
    for i, pair in enumerate(warm_start):
        try:
            x, value = pair
            outcomes.append(as_outcome(value))
            _checks.objective_value(outcomes[-1].value)
        except (TypeError, ValueError):
            raise ValueError(f"warm_start[{i}] is {reprlib.repr(pair)}. {mend}") from None
        points.append(x)
    if points:
        space.encode_all(points, "warm_start[{}]'s x".format)
    read = Reader().many(outcomes, None, len(points), 0)
    return Data(points, read.values, read.errors, read.constraints)


def allowed(space: Space, points: list[Any], *columns: Any) -> Any:
    """The points that meet the known constraints, and their rows of each of `columns`."""
    points, met = space.admit(points)
    if met.all():
        return points, *columns
    message = f"{(~met).sum():,} of the {len(met):,} given points break the constraints"
    _warn(f"{message}, and are left out.", UserWarning)
    kept = [None if column is None else np.asarray(column)[met] for column in columns]
    return list(itertools.compress(points, met)), *kept

"""A journal's evaluations as a DataFrame or a CSV file."""

from __future__ import annotations

import csv
import math
import os
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from noisyport._engine.front.objectives import from_event, split
from noisyport.journal.contents import EVALUATION, MAGIC, REJECTION
from noisyport.journal.summary import load
from noisyport.journal.vectors import names_in
from noisyport.tables._cells import inert, spell_choices
from noisyport.tables._header import PREFIX, key, parameter_names
from noisyport.tables._table import CONSTRAINT, STDERR, VALUE

if TYPE_CHECKING:
    import pandas as pd

Path = str | os.PathLike[str]


def _columns(journal: Path, as_text: bool) -> tuple[dict[str, list[Any]], dict[str, Any]]:
    """The cells, and the pandas type of each column of numbers that may have gaps.

    None stands for an empty cell. With `as_text`, no choice is None or looks like another.
    """
    contents = load("journal", journal)
    kept = contents.table["kind"] != REJECTION
    table, points, problem = contents.table[kept], contents.x[kept], contents.header["problem"]
    asked = table["kind"] == EVALUATION
    first = {"trial": _only(asked, table["trial"])}
    if instances := contents.instances:
        first["instance"] = [instances.items[i] if i >= 0 else None for i in table["instance"]]
    numbers = {name: table[name] for name in (VALUE, STDERR)}
    measured = contents.constraints(kept)
    if names := names_in(problem):
        outputs = from_event(table[VALUE], measured, 2 * len(names))
        values, errors, measured = split(outputs, len(names))
        numbers = dict(zip(_headings(names), values.T, strict=True))
        told = zip(names, np.where(errors > 0, errors, np.nan).T, strict=True)
        numbers |= {f"{STDERR}_{name}": column for name, column in told if (column > 0).any()}
    if measured is not None:
        numbers |= {CONSTRAINT.format(i): column for i, column in enumerate(measured.T)}
    last = {
        **{name: _only(~np.isnan(column), column) for name, column in numbers.items()},
        "solver": _only(asked, table["solver"]),
        "purpose": np.where(asked, table["purpose"], "outside").tolist(),
        "error": table["error"].tolist(),
    }
    parameters, types = {}, {"trial": "Int64", **dict.fromkeys(numbers, "float64")}
    for name, column in zip(parameter_names(problem), points.T.tolist(), strict=True):
        entry = problem.get("space", {}).get(name, {})
        if labels := entry.get("choices"):
            pairs = zip(labels, spell_choices(labels), strict=True)
            cells = [
                text if as_text and not _plain(label, text) else label for label, text in pairs
            ]
            column = [None if math.isnan(index) else cells[int(index)] for index in column]
        else:  # NaN stands for a parameter that is off
            number = int if entry.get("kind") == "int" else float
            column = [None if math.isnan(cell) else number(cell) for cell in column]
        taken = key(name) in map(key, first | last) or key(name).startswith(key(PREFIX))
        parameters[heading := PREFIX + name if taken else name] = column
        if "when" in entry and not labels:
            types[heading] = "Int64" if entry["kind"] == "int" else "float64"
    return first | parameters | last, types


def _headings(names: list[str]) -> list[str]:
    """Of a front's objectives. Optuna's prefix keeps one apart from a column that has its name."""
    taken = "trial", "instance", "solver", "purpose", "error"
    return [f"values_{name}" if key(name) in taken else name for name in names]


def _only(where: np.ndarray, column: np.ndarray) -> list[Any]:
    return [cell if keep else None for keep, cell in zip(where, column.tolist(), strict=True)]


def _plain(label: Any, text: str) -> bool:
    """Whether it can be written as the number that it is."""
    return type(label) in (int, float) and str(label) == text


def to_dataframe(journal: Path) -> pd.DataFrame:
    """A journal's evaluations, a row each. It needs pandas, and works during the run.

    The columns are `trial`, the parameters, `value`, `stderr`, `solver`, `purpose` and `error`.
    Measured constraints follow `stderr`, as `constraint_0` and so on.

    >>> import noisyport
    >>> _ = noisyport.minimize(sum, bounds=[(0, 1)] * 2, budget=20, journal="frame.jsonl")
    >>> to_dataframe("frame.jsonl")[["x0", "x1", "value"]].shape
    (20, 3)
    """
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_dataframe needs pandas. Install it, or use to_csv.") from error
    columns, types = _columns(journal, as_text=False)
    series = {}
    for name, cells in columns.items():
        mixed = len(set(map(type, cells))) > 1  # pandas would make floats of 1 and None
        series[name] = pd.Series(cells, dtype=types.get(name, object if mixed else None))
    return pd.DataFrame(series)


def to_csv(journal: Path, file: Path | TextIO) -> None:
    """Write the table of `to_dataframe` to a path or an open text file. It needs no pandas.

    Text that a spreadsheet would run as a formula gets an apostrophe, which `warm_start` drops.
    """
    columns, _ = _columns(journal, as_text=True)
    if not isinstance(file, str | os.PathLike):
        _write(columns, file)
        return
    path, source = os.path.expanduser(file), os.path.expanduser(journal)
    if os.path.isfile(path):
        with open(path, "rb") as existing:
            if existing.read(len(MAGIC)) == MAGIC or os.path.samefile(path, source):
                raise ValueError(
                    f"The table would overwrite the journal {path}. Give another path."
                )
    # Excel needs the byte-order mark to see that a file is UTF-8.
    with open(path, "w", encoding="utf-8-sig", errors="backslashreplace", newline="") as opened:
        _write(columns, opened)


def _write(columns: dict[str, list[Any]], file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in [columns, *zip(*columns.values(), strict=True)]:
        writer.writerow(inert(cell) if isinstance(cell, str) else cell for cell in row)

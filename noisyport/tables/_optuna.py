"""Finds the measured constraints in a table from Optuna's `trials_dataframe`."""

from __future__ import annotations

import dataclasses
import re
from typing import Any

import numpy as np

from noisyport.tables._cells import is_missing
from noisyport.tables._table import CONSTRAINT, Table

LISTED = "system_attrs_constraints"  # a sampler's constraints_func puts a sequence in each cell
NAMED = f"{LISTED}:"  # trial.set_constraint makes a column for each name
NUMPY_REPR = re.compile(r"np\.\w+\(([^()]*)\)")


def with_constraints(table: Table) -> Table:
    """The table, with Optuna's constraints added as `constraint_0` and so on.

    One that a trial did not set is met, as it is for Optuna.
    """
    found: list[list[Any]] = []
    for name, column in zip(table.header, table.columns, strict=True):
        if name == LISTED:
            rows = list(map(_entries, column))
            count = max(map(len, rows), default=0)
            found += [[row[j] if j < len(row) else None for row in rows] for j in range(count)]
        elif name.startswith(NAMED):
            found.append(column)
    if not found or CONSTRAINT.format(0) in table.header:
        return table
    found = [[0.0 if is_missing(c) or str(c) == "-inf" else c for c in column] for column in found]
    header = [*table.header, *map(CONSTRAINT.format, range(len(found)))]
    return dataclasses.replace(table, header=header, columns=[*table.columns, *found])


def _entries(cell: Any) -> list[Any]:
    """A sequence, or its repr as a CSV file holds it."""
    if isinstance(cell, str):
        return NUMPY_REPR.sub(r"\1", cell).strip("[]() ").replace(",", " ").split()
    return list(cell) if np.iterable(cell) else [cell]

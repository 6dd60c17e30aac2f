"""Reads a table's cells as numbers and choices, and spells choices for a file."""

from __future__ import annotations

import contextlib
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from noisyport._spelling import read_number
from noisyport.tables._header import folded
from noisyport.tables._table import Table

MARKS = (".", ",")
MISSING = {"", "nan", "<na>", "nat", "none", "null", "na", "n/a", "#n/a"}
FORMULA = re.compile(r"[\t\r\n']|\s*[-=+@\uff0d\uff1d\uff0b\uff20]")  # the last four are full-width


def is_missing(cell: Any) -> bool:
    return folded(str(cell)) in MISSING


def inert(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    return f"'{text}" if FORMULA.match(text) else text


def _readings(cell: Any) -> tuple[float | None, ...]:
    """The cell's number with each decimal mark."""
    if isinstance(cell, str):
        return tuple(read_number(cell, mark) for mark in MARKS)
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        return (float(cell),) * len(MARKS)
    return (None,) * len(MARKS)


def _shown(readings: Iterable[tuple[float | None, ...]]) -> set[str]:
    """The decimal marks of the cells that can be read with one mark only."""
    return {"," if pair[0] is None else "." for pair in readings if pair.count(None) == 1}


def usual_mark(table: Table, indices: Iterable[int]) -> str:
    """The decimal mark that most cells of these columns show, or else the other columns."""
    for columns in [table.columns[j] for j in indices], table.columns:
        counts = Counter(
            m for cells in columns for cell in cells for m in _shown([_readings(cell)])
        )
        if counts:
            return counts.most_common(1)[0][0]
    return table.decimal or ","


def spell_number(number: float, mark: str) -> str:
    """The shortest text that is read as `number`, whatever the other cells show."""
    text = repr(number).removesuffix(".0").replace(".", mark)
    return text + "0" if len(set(_readings(text)) - {None}) > 1 else text


def read_numbers(table: Table, indices: Sequence[int]) -> dict[int, np.ndarray]:
    """These columns as numbers, with NaN for a cell that holds none.

    1,234 and 1.234 each have two meanings. The decimal mark is the one that the other cells of the
    column show, or failing those the other columns.
    """
    readings = {j: [_readings(cell) for cell in table.columns[j]] for j in indices}
    shown = {j: _shown(pairs) for j, pairs in readings.items()}
    columns = {j: np.full(len(table), math.nan) for j in indices}
    for j, pairs in readings.items():
        for i, (point, comma) in enumerate(pairs):
            if point is not None and comma is not None and abs(point - comma) > 0:
                mark = _decimal_mark(table, i, j, shown[j] or set().union(*shown.values()))
                columns[j][i] = point if mark == "." else comma
            elif (number := comma if point is None else point) is not None:
                columns[j][i] = number
    return columns


def _decimal_mark(table: Table, row: int, column: int, shown: set[str]) -> str:
    cell = table.columns[column][row].strip()
    if len(shown) == 1:
        return next(iter(shown))
    if not shown and table.decimal and table.decimal in cell:
        return table.decimal
    raise ValueError(
        f"{table.header[column]!r} is {cell} on {table.place(row)} of {table.source}, and the "
        "other cells do not show whether that mark is for decimals or thousands. Remove any "
        "thousands marks, and write one number with more decimals, such as 1.2340."
    )


def spell_choices(labels: Sequence[Any]) -> list[str]:
    """A text for each of a journal's labels, and another for 1 than for "1"."""
    taken = {label for label in labels if isinstance(label, str)}
    return [
        f"{label}#{i}" if not isinstance(label, str) and str(label) in taken else str(label)
        for i, label in enumerate(labels)
    ]


class Choices:
    """Finds the choice that a cell stands for: as written, in another case, or as a number."""

    def __init__(self, choices: Sequence[Any], labels: Sequence[Any], in_file: bool) -> None:
        self._objects = {id(choice): i for i, choice in enumerate(choices)}
        self._labels = {repr(label): i for i, label in enumerate(labels)}
        self._texts = spell_choices(labels)
        plain = {text: i for i, text in enumerate(self._texts)}
        marked = {inert(text): i for text, i in plain.items()}
        self._known = plain | marked if in_file else marked | plain
        self._blank = self._known.get("", self._labels.get("None", math.nan))

    def index(self, cell: Any) -> float:
        """NaN if there is none."""
        if not isinstance(cell, str):
            cell = cell.item() if isinstance(cell, np.generic) else cell
            found = self._objects.get(id(cell), self._labels.get(repr(cell)))
            if found is not None:
                return found
        text = str(cell)
        if text not in self._known:
            self._known[text] = self._search(text)
        return self._known[text]

    def _search(self, text: str) -> Any:
        numbers = [number for number in _readings(text) if number is not None]
        for same in (
            lambda choice: choice == text.strip(),
            lambda choice: folded(choice) == folded(text),
            # A spreadsheet keeps 15 digits, and a float32 column about 7.
            lambda choice: (
                (own := read_number(choice)) is not None
                and any(math.isclose(own, number, rel_tol=1e-7) for number in numbers)
            ),
        ):
            found = [i for i, choice in enumerate(self._texts) if same(choice)]
            if len(found) == 1:
                return found[0]
        return self._blank if is_missing(text) else math.nan

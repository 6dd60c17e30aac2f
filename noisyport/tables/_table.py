"""A table of any origin."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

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
    value: str = VALUE  # the name of the column of values
    separator: str = ","
    encoding: str = "utf-8"

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def place(self, row: int) -> str:
        return f"line {self.lines[row]:,}" if self.lines else f"row {row:,}"


@dataclass(frozen=True, eq=False)
class Source:
    """A table that is yet to be read, and the name of its column of values."""

    data: Any
    value: str


def read(source: Any, *, value: str) -> Any:
    """A table for `warm_start`, whose values are in the column `value`.

    `source` is the path of a CSV file, or a table in memory. It is read when the run starts.

    >>> import noisyport
    >>> earlier = read({"heat": [20, 60, 90], "Yield": [0.1, 0.8, 0.3]}, value="Yield")
    >>> space = {"heat": noisyport.Int(20, 120)}
    >>> noisyport.Portfolio(space=space, maximize=True, warm_start=earlier).recommend()
    {'heat': 60}
    """
    if not isinstance(value, str) or not value.strip():
        raise TypeError(f"value must be the name of a column, such as 'Yield', not {value!r}.")
    return Source(source, value)

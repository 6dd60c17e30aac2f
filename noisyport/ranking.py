"""What `select` found."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from noisyport._labels import finite, label
from noisyport._text import printable
from noisyport.result import STOPPED

MOST_PRINTED = 20  # rows
WIDEST = 48  # characters of a candidate


@dataclass(frozen=True)
class Row:
    """One candidate in a `Ranking`.

    Attributes:
        x: The candidate itself.
        fun: The mean of its successful evaluations, or NaN. In a paired run it is corrected for
            the seeds that the candidate did not meet.
        interval: The 95% interval for its true mean. It allows for the luck that a place near the
            top or the bottom suggests.
        samples: Its successful evaluations.
        plausible: Whether it could still be the best. The best is marked in at least 95% of runs.
        failures: Its evaluations that gave no finite value.
        index: Its place in the list of candidates.
    """

    x: Any
    fun: float
    interval: tuple[float, float]
    samples: int
    plausible: bool
    failures: int
    index: int


@dataclass(frozen=True, repr=False, eq=False)
class Ranking:
    """The candidates of `select`, best first. Printing it gives a table.

    Attributes:
        rows: A `Row` for each candidate. The first is the pick, and the others follow by `fun`.
        maximize: Whether higher values were better.
        error: The last exception that was skipped, as text.
        stopped: Why it ended before its budget did, as in `Result`. Otherwise None.
    """

    rows: tuple[Row, ...]
    maximize: bool
    error: str | None = None
    stopped: str | None = None

    @property
    def x(self) -> Any:
        """The candidate that is most likely to be the best."""
        return self.rows[0].x

    @property
    def nfev(self) -> int:
        """How many evaluations were made in all."""
        return sum(row.samples for row in self.rows) + self.failures

    @property
    def failures(self) -> int:
        """How many of those gave no finite value."""
        return sum(row.failures for row in self.rows)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data, with a label for each candidate and None for what is not finite."""
        rows = [
            vars(row)
            | {"x": label(row.x), "fun": finite(row.fun), "interval": [*map(finite, row.interval)]}
            for row in self.rows
        ]
        totals = {"nfev": self.nfev, "failures": self.failures}
        return {"x": rows[0]["x"], **vars(self), "rows": rows, **totals}

    def _verdict(self) -> str:
        best, count = self.rows[0], sum(row.plausible for row in self.rows)
        if not best.samples:
            return "No candidate has a value yet."
        if len(self.rows) == 1:
            return f"{_name(best)} is the only candidate."
        if count == 1:
            return f"{_name(best)} is shown to be the best, by {self.nfev:,} evaluations."
        return (
            f"{_name(best)} is the likeliest best, but after {self.nfev:,} evaluations "
            f"{count:,} of the {len(self.rows):,} candidates could be."
        )

    def _notes(self) -> list[str]:
        sign, notes = -1 if self.maximize else 1, []
        if any(sign * row.fun < sign * self.rows[0].fun for row in self.rows[1:2]):
            notes.append(
                "note: a better mean that rests on fewer or noisier values is likely luck."
            )
        if self.failures:
            notes.append(f"note: {self.failures:,} evaluations failed, and count in no mean.")
        if self.error:
            notes.append(f"error: {printable(' '.join(self.error.split())[:200])}")
        if self.stopped:
            notes.append(f"stopped: {STOPPED.get(self.stopped, self.stopped)}")
        return notes

    def __repr__(self) -> str:
        table = [("candidate", "mean", "95% interval", "samples", "failed", "could be best")]
        for row in self.rows[:MOST_PRINTED]:
            counts = f"{row.samples:,}", f"{row.failures:,}", "yes" if row.plausible else "no"
            table.append((_name(row), *_figures(row), *counts))
        columns = [c for c in zip(*table, strict=True) if self.failures or c[0] != "failed"]
        padded = [
            [(cell.rjust if i else cell.ljust)(max(map(len, column))) for cell in column]
            for i, column in enumerate(columns)
        ]
        lines = ["  ".join(cells) for cells in zip(*padded, strict=True)]
        if rest := self.rows[MOST_PRINTED:]:
            marked = sum(row.plausible for row in rest)
            lines.append(f"and {len(rest):,} more, of which {marked:,} could be best")
        return "\n".join([*lines, self._verdict(), *self._notes()])


def _name(row: Row) -> str:
    text = printable(str(label(row.x)))
    return text if len(text) <= WIDEST else f"{text[: WIDEST - 12]}... (#{row.index})"


def _figures(row: Row) -> tuple[str, str]:
    """The mean and its interval, with enough digits to show the interval's width."""
    low, high = row.interval
    if not row.samples:
        return "none", ""
    if not 0 < high - low < math.inf:
        return f"{row.fun:.4g}", "" if high > low else f"[{low:.4g}, {high:.4g}]"
    digits = min(3 + int(math.log10(1 + abs(row.fun) / (high - low))), 15)
    return f"{row.fun:.{digits}g}", f"[{low:.{digits}g}, {high:.{digits}g}]"

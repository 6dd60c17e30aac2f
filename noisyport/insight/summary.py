"""What matters in a run, and how near its answer is."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from noisyport._labels import finite, label, labels
from noisyport._text import printable

if TYPE_CHECKING:
    from noisyport.insight.slices import Slice

MOST_PRINTED = 20  # parameters
MOST_CHOICES = 8


@dataclass(frozen=True, repr=False, eq=False)
class Insight:
    """What a run's evaluations say about its answer `x`. `Result.explain()` gives it.

    The keys are the parameters' names, or the indices of a vector.

    Attributes:
        x: The point that is explained.
        importance: Each parameter's share in the variation of the objective over the part of the
            space that was searched, with its interactions. The shares sum to 1.
        ranges: The `(low, high)` over which each parameter is as good as at `x` while the others
            stay as they are, or a tuple of such choices.
        headroom: A likely upper bound on what is left to gain near `x`, in the objective's units.
            It is infinite where the data cannot tell, and says nothing of other basins.
        at_bounds: "low" or "high" for each parameter whose values still improve at that bound.
        notes: Sentences on what to make of it.
    """

    x: Any
    importance: dict[Any, float]
    ranges: dict[Any, tuple[Any, ...]]
    headroom: float
    at_bounds: dict[Any, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    _values: dict[Any, Any] = field(default_factory=dict)  # at x, of the parameters that are on
    _choices: dict[Any, tuple[Any, ...]] = field(default_factory=dict)  # of each category
    _slices: dict[Any, Slice] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data. Keys are text, and an infinite headroom is None."""
        return {
            "importance": {str(name): share for name, share in self.importance.items()},
            "ranges": {str(name): self._plain_range(name) for name in self.ranges},
            "headroom": finite(self.headroom),
            "at_bounds": {str(name): side for name, side in self.at_bounds.items()},
            "notes": list(self.notes),
        }

    def _plain_range(self, name: Any) -> list[Any]:
        if name not in self._choices:
            return list(self.ranges[name])
        pairs = zip(self._choices[name], labels(self._choices[name]), strict=True)
        return [text for choice, text in pairs if any(choice is c for c in self.ranges[name])]

    def _rows(self, count: int) -> list[tuple[str, str, float, str]]:
        """The most important parameters: each one's name, value, share and range."""
        names = sorted(self.importance, key=lambda name: -self.importance[name])[:count]
        return [
            (title(n, self.x), self._value(n), self.importance[n], self._range(n)) for n in names
        ]

    def _value(self, name: Any) -> str:
        if name not in self._values:
            return "(off)"
        value = self._values[name]
        return printable(str(label(value))) if name in self._choices else _number(value, 5)

    def _range(self, name: Any) -> str:
        if name not in self._values:
            return "any"
        if name in self._choices:
            shown = [printable(str(text)) for text in self._plain_range(name)]
            more = len(shown) - MOST_CHOICES
            return ", ".join(shown[:MOST_CHOICES]) + f" and {more} more" * (more > 0)
        low, high = self.ranges[name]
        if low == high:
            return f"only {_number(low, 5)}"
        digits = max(3, 2 + round(math.log10(max(abs(low), abs(high)) / (high - low) + 1)))
        return f"{_number(low, digits)} to {_number(high, digits)}"

    def _headroom(self) -> str:
        if math.isinf(self.headroom):
            return "the data cannot tell how much is left to gain near x"
        return f"probably no more than {self.headroom:.2g} is left to gain near x"

    def __repr__(self) -> str:
        rows = [("parameter", "x", "importance", "as good as x")]
        rows += [(n, x, f"{share:.0%}", good) for n, x, share, good in self._rows(MOST_PRINTED)]
        name, value, share, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = [f"{a:{name}}  {b:>{value}}  {c:>{share}}  {d}" for a, b, c, d in rows]
        if (more := len(self.importance) - MOST_PRINTED) > 0:
            rest = sum(sorted(self.importance.values())[:more])
            lines.append(f"and {more:,} more, with {rest:.0%} together")
        notes = [f"note: {printable(note)}" for note in self.notes]
        return "\n".join([*lines, f"headroom: {self._headroom()}", *notes])


def title(name: Any, x: Any) -> str:
    """A parameter of the point `x`, as text."""
    return printable(str(name)) if isinstance(x, Mapping) else f"x[{name}]"


def _number(value: float, digits: int) -> str:
    return str(value) if isinstance(value, int) else f"{float(f'{value:.{digits}g}') + 0.0:.15g}"

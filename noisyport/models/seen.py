"""A run's latest evaluations of one output, in the form from which the noise's shape is read.

Points are in the user's form, so a run and the store that holds it see the same thing.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

KEPT = 4096  # evaluations, which show a value that comes once in 1,000 in 98% of runs
MAX_NUMBERS = 1 << 19  # coordinates that are read, which bounds the time in high dimensions
MAX_LEVELS = 3  # a win, a draw and a loss
DECADES = 100  # a named parameter that spans this factor may be on a log scale


def how_many(size: int) -> int:
    """The evaluations that are read, for points of this many numbers."""
    return min(KEPT, max(MAX_NUMBERS // max(size, 1), 2))


class Seen(NamedTuple):
    """The latest `points` and their `values`, of `total` evaluations in all."""

    points: Sequence[Any]
    values: np.ndarray
    total: int

    @property
    def levels(self) -> set[float] | None:
        """The different values, if they are few."""
        levels = np.unique(self.values[np.isfinite(self.values)])
        return set(levels.tolist()) if len(levels) <= MAX_LEVELS else None

    def around(self, x: Any) -> tuple[np.ndarray, np.ndarray]:
        """The evaluations that succeeded: each point's offset from `x`, and its value."""
        if not len(self.values):
            return np.zeros((0, 0)), np.zeros(0)
        places, good = _coordinates([*self.points, x]), np.isfinite(self.values)
        with np.errstate(over="ignore"):
            return (places[:-1] - places[-1])[good], self.values[good]


def _coordinates(points: Sequence[Any]) -> np.ndarray:
    """A row of numbers for each point. Equal points get equal rows."""
    if not isinstance(points[-1], Mapping):
        return np.array(points, dtype=float)
    names = sorted({name for point in points for name in point}, key=str)
    columns = [_columns([point.get(name) for point in points]) for name in names]
    return np.column_stack([np.zeros((len(points), 0)), *columns])


def _columns(settings: list[Any]) -> np.ndarray:
    """A numeric parameter and whether it is missing, or a column for each category but one."""
    given = [each for each in settings if each is not None]
    kinds = set(map(type, given))
    if not (given and all(issubclass(kind, numbers.Real) for kind in kinds)):
        # A category need be neither hashable nor comparable.
        keys = [each if isinstance(each, str | float | int) else id(each) for each in settings]
        index = {key: i for i, key in enumerate(dict.fromkeys(keys))}
        return np.array([index[key] for key in keys])[:, None] == np.arange(1, len(index))
    low, middle, high = np.quantile(np.array(given, dtype=float), [0, 0.5, 1]).tolist()
    column = np.array([middle if each is None else each for each in settings], dtype=float)
    if 0 < DECADES * low <= high and middle < (math.sqrt(low * high) + high / 2) / 2:
        column = np.log(column)
    return np.column_stack([np.nan_to_num(column), [each is None for each in settings]])

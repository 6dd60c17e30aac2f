"""A run's latest evaluations, kept so that the shape of the noise can be read from them.

Points are in the user's form, so a run and the store that holds it see the same thing.
"""

from __future__ import annotations

import math
import numbers
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

KEPT = 4096  # evaluations, which show a value that comes once in 1,000 in 98% of runs
MAX_NUMBERS = 1 << 19  # coordinates that are kept, which bounds the memory in high dimensions
MAX_LEVELS = 3  # a win, a draw and a loss
DECADES = 100  # a named parameter that spans this factor may be on a log scale


class Seen:
    """The latest evaluations of one measured quantity: the objective, or a constraint."""

    def __init__(self) -> None:
        self.count = 0  # of all the evaluations, the forgotten ones too
        self.levels: set[float] | None = set()  # every value so far, while they are few
        self._calls: deque[tuple[Any, Any, Any]] = deque()
        self._held = self._limit = 0

    def add(self, points: Any, rows: Any, values: float | np.ndarray) -> None:
        """Keep an evaluation at each of these `rows` of `points`, which must not change later."""
        if not self._limit:
            self._limit = min(KEPT, max(MAX_NUMBERS // max(len(points[rows[-1]]), 1), 2))
        if self.levels is not None:
            told = values.tolist() if isinstance(values, np.ndarray) else (values,)
            self.levels.update(filter(math.isfinite, told))
            if len(self.levels) > MAX_LEVELS:
                self.levels = None
        calls = self._calls
        calls.append((points, rows, values))
        self.count += len(rows)
        self._held += len(rows)
        while self._held - len(calls[0][1]) >= self._limit:
            self._held -= len(calls.popleft()[1])

    def around(self, x: Any) -> tuple[np.ndarray, np.ndarray]:
        """The evaluations that succeeded: each point's offset from `x`, and its value."""
        if not self._calls:
            return np.zeros((0, 0)), np.zeros(0)
        limit = self._limit
        points = [each[row] for each, rows, _ in self._calls for row in rows[-limit:]][-limit:]
        told = [v[-limit:] if isinstance(v, np.ndarray) else (v,) for _, _, v in self._calls]
        values = np.concatenate(told)[-limit:]
        places, good = _coordinates([*points, x]), np.isfinite(values)
        with np.errstate(over="ignore"):
            return (places[:-1] - places[-1])[good], values[good]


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

"""What the user asks of a front, and where each output lies in an event and in the evidence."""

from __future__ import annotations

import math
import numbers
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from noisyport._checks import one_of, whole_number

MOST = 4  # objectives; with more, nearly every point is on the front and a few say little of it
SIZE, MAX_SIZE = 10, 100
DIRECTIONS = "minimize", "maximize"


class Objectives(NamedTuple):
    """`limits` has the worst value of interest for each objective, or None.

    Evaluations travel as a *table* with a row each: the objectives as the user gave them, their
    told errors or 0, and then the measured constraints. A failure's row is all NaN. An event has
    the first column as its value and the rest as its constraints, so it is stored and replayed as
    any other. The evidence's outputs are a weighted value, and then the table as minimised.
    """

    directions: tuple[str, ...]
    names: tuple[str, ...]
    limits: tuple[float | None, ...]
    size: int
    geometric: bool = False  # whether the models see logarithms, as for that mean over instances

    @property
    def number(self) -> int:
        return len(self.directions)

    @property
    def signs(self) -> np.ndarray:
        return np.where(np.array(self.directions) == "maximize", -1.0, 1.0)

    @property
    def ceilings(self) -> np.ndarray:
        """The limits, as minimised, and infinite where there is none."""
        limits = np.array(self.limits, dtype=float)
        if self.geometric:
            limits = np.log(np.maximum(limits, np.finfo(float).tiny))
        return np.where(np.isnan(limits), np.inf, self.signs * limits)

    def minimised(self, table: np.ndarray) -> np.ndarray:
        values, errors, constraints = split(table, self.number)
        if self.geometric:
            values, errors = np.log(values), errors / values
        return np.hstack([self.signs * values, errors, constraints])

    def shown(self, values: np.ndarray) -> np.ndarray:
        """Minimised values in the user's form."""
        with np.errstate(over="ignore"):
            return np.exp(self.signs * values) if self.geometric else self.signs * values + 0.0

    def columns(self, width: int) -> np.ndarray:
        """Those of the objectives and then of the constraints, among `width` outputs."""
        return np.r_[1 : 1 + self.number, 1 + 2 * self.number : width]


def tabled(values: np.ndarray, errors: Any = None, constraints: Any = None) -> np.ndarray:
    """An evaluation has failed if any of its values or constraints is not finite."""
    errors = np.zeros(values.shape) if errors is None else np.nan_to_num(errors)
    table = np.hstack([values, errors, values[:, :0] if constraints is None else constraints])
    return np.where(np.isfinite(table).all(axis=1, keepdims=True), table, np.nan)


def split(table: np.ndarray, number: int) -> list[np.ndarray]:
    """The values, the errors and the constraints, for this `number` of objectives."""
    return np.split(table, [number, 2 * number], axis=-1)


def to_event(table: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """An event's values and its constraints."""
    return table[:, 0], None if np.isnan(table).all() else table[:, 1:]


def from_event(values: Any, rest: np.ndarray | None, width: int) -> np.ndarray:
    """`width` is that of the table, if every evaluation failed."""
    values = np.atleast_1d(values)
    if rest is None:
        return np.full((len(values), width), np.nan)
    return np.where(np.isfinite(values)[:, None], np.column_stack([values, rest]), np.nan)


def checked_objectives(directions: Any, limits: Any = None, size: Any = SIZE) -> Objectives:
    named = isinstance(directions, Mapping)
    if not named and not is_list(directions):
        raise TypeError(
            'directions must be a list such as ["minimize", "maximize"], with an item for each '
            f"objective, not {reprlib.repr(directions)}."
        )
    count = len(directions)
    if count < 2:
        raise ValueError(
            f"A front needs 2 to {MOST} objectives, and directions has {count}. "
            "For one objective, use minimize or maximize."
        )
    if count > MOST:
        raise ValueError(
            f"There are {count} objectives, and the most is {MOST}. Add up those that move "
            "together, or make some of them constraints."
        )
    names = tuple(map(str, directions)) if named else tuple(f"value_{i}" for i in range(count))
    if len(set(names)) < count:
        raise ValueError(f"Two objectives have one name, among {list(names)}. Rename one.")
    ways = directions.values() if named else directions
    ways = tuple(str(one_of("Each direction", way, DIRECTIONS)) for way in ways)
    size = whole_number("size", size, 1)
    if size > MAX_SIZE:
        raise ValueError(f"size is {size:,} and the most is {MAX_SIZE}. Lower it.")
    return Objectives(ways, names, _limits(limits, names), size)


def is_list(thing: Any) -> bool:
    return isinstance(thing, Sequence | np.ndarray) and not isinstance(thing, str | bytes)


def _limits(limits: Any, names: tuple[str, ...]) -> tuple[float | None, ...]:
    listed = [None] * len(names) if limits is None else limits
    if isinstance(limits, Mapping) and set(limits) <= set(names):
        listed = [limits.get(name) for name in names]
    if not (is_list(listed) and len(listed) == len(names) and all(map(_is_limit, listed))):
        raise ValueError(
            f"limits must have the worst value of interest, or None, for each of {list(names)}, "
            f"not {reprlib.repr(limits)}."
        )
    return tuple(None if each is None or math.isinf(each) else float(each) for each in listed)


def _is_limit(limit: Any) -> bool:
    number = isinstance(limit, numbers.Real) and not isinstance(limit, bool)
    return limit is None or (number and not math.isnan(limit))

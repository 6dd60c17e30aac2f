"""Reads what an objective returns: numbers, a `Measurement` or an `Outcome`."""

from __future__ import annotations

import reprlib
from typing import Any, NamedTuple

import numpy as np
import orjson

from noisyport import _checks
from noisyport._engine.events import known_extras
from noisyport._engine.values import known_errors
from noisyport.trial import Measurement, Outcome

UNMEASURED = "a constraint was not finite"


class Read(NamedTuple):
    """A row for each evaluation. One whose constraint is not finite has failed, for `reason`."""

    values: np.ndarray
    errors: np.ndarray | None
    constraints: np.ndarray | None = None
    reason: str | None = None
    extras: list[Any] | None = None


class Reader:
    """Reads one run's batches. It remembers their layout, since a square one does not show it."""

    def __init__(self) -> None:
        self._by_point: bool | None = None  # whether the constraints came as a row a point

    def many(self, values: Any, stderr: Any, size: int, expected: int) -> Read:
        """`expected` is how many constraints the run has had so far."""
        constraints, extras = np.zeros((size, 0)), None
        if isinstance(values, Outcome):
            constraints = self._table(values.constraints, size)
            extras = None if values.extras is None else _extras(values.extras, size)
        if isinstance(values, Outcome | Measurement):
            values, stderr = values.value, values.stderr
        elif isinstance(values, list | tuple) and any(isinstance(v, Outcome) for v in values):
            return _listed(values, stderr, size, expected)
        values = _checks.objective_values(values, size)
        errors = None if stderr is None else _checks.standard_errors(stderr, size)
        return _checked(values, errors, constraints, expected)._replace(extras=extras)

    def _table(self, constraints: Any, size: int) -> np.ndarray:
        array = _numbers(constraints)
        if not array.size or (array.ndim < 2 and size in (1, array.size)):
            return array.reshape(size, array.size // max(size, 1))
        if array.ndim != 2 or size not in array.shape:
            raise ValueError(
                f"Got constraints of shape {array.shape} for {size} points. Give a list with an "
                "array for each constraint, or an array with a row for each point."
            )
        if array.shape[0] != array.shape[1]:
            self._by_point = array.shape[0] == size
        listed = isinstance(constraints, list | tuple)
        return array if (not listed if self._by_point is None else self._by_point) else array.T


def read_one(returned: Any, stderr: Any, expected: int) -> Read:
    """One evaluation. Its own standard error comes before `stderr`."""
    outcome = as_outcome(returned)
    value = _checks.objective_value(outcome.value)
    stderr = stderr if outcome.stderr is None else outcome.stderr
    errors = None if stderr is None else _checks.standard_errors(stderr, 1)
    constraints = _numbers(outcome.constraints).reshape(1, -1)
    read = _checked(np.array([value]), errors, constraints, expected)
    return read if outcome.extras is None else read._replace(extras=_extras([outcome.extras], 1))


def as_outcome(returned: Any) -> Outcome:
    if isinstance(returned, Measurement):
        return Outcome(returned.value, stderr=returned.stderr)
    return returned if isinstance(returned, Outcome) else Outcome(returned)


def _listed(listed: Any, stderr: Any, size: int, expected: int) -> Read:
    """A list with an item for each evaluation."""
    outcomes = list(map(as_outcome, listed))
    _checks.objective_values([0.0] * len(outcomes), size)
    expected = expected or max(_numbers(each.constraints).size for each in outcomes)
    told = np.full(size, np.nan) if stderr is None else _checks.standard_errors(stderr, size)
    rows = [read_one(*pair, expected) for pair in zip(outcomes, told, strict=True)]
    values, errors = (np.concatenate([row[i] for row in rows]) for i in (0, 1))
    missing = np.full((1, expected), np.nan)
    table = np.vstack([missing if row.constraints is None else row.constraints for row in rows])
    reason = next(filter(None, (row.reason for row in rows)), None)
    extras = known_extras([row.extras[0] if row.extras else None for row in rows])
    read = _checked(values, known_errors(errors), table, expected)
    return read._replace(reason=reason, extras=extras)


def _extras(extras: Any, size: int) -> list[Any] | None:
    """A copy that has been through JSON, so that a run and its replay see the same data."""
    builtin = orjson.OPT_PASSTHROUGH_DATACLASS | orjson.OPT_PASSTHROUGH_DATETIME
    try:
        items = orjson.loads(orjson.dumps(extras, _builtin, builtin))
    except TypeError as error:
        raise TypeError(
            f"An Outcome's extras must be plain JSON data ({error.__cause__ or error}). Use "
            "numbers, strings, None, lists, arrays, and dicts whose keys are strings."
        ) from None
    if not isinstance(items, list) or len(items) != size:
        raise ValueError(
            f"Got the extras {reprlib.repr(extras)} for {size} points. Give a list with an item "
            "for each point."
        )
    return known_extras(items)


def _builtin(item: Any) -> Any:
    if isinstance(item, np.ndarray | np.generic):
        return item.tolist()
    if isinstance(item, tuple):
        return list(item)
    raise TypeError(f"they hold {reprlib.repr(item)}")


def _numbers(constraints: Any) -> np.ndarray:
    array = _checks.numbers_in(constraints)
    if array is None or (array.size and np.asarray(constraints).dtype == bool):
        raise TypeError(
            f"An Outcome's constraints must be numbers, not {reprlib.repr(constraints)}. Give by "
            "how much each is exceeded, such as [latency - 200], or [failed - 0.05] for a rate."
        )
    return array


def require_count(count: int, expected: int) -> None:
    if expected and count != expected:
        raise ValueError(
            f"This value came with {count} measured constraints, and earlier ones with {expected}. "
            "Return an Outcome with the same constraints every time, or NaN for a failure."
        )


def _checked(values: np.ndarray, errors: Any, constraints: np.ndarray, expected: int) -> Read:
    good, count = np.isfinite(values), constraints.shape[1]
    if good.any():
        require_count(count, expected)
    measured = good & np.isfinite(constraints).all(axis=1)
    reason = UNMEASURED if (good & ~measured).any() else None
    values = np.where(good & ~measured, np.nan, values)
    if not count or not measured.any():
        return Read(values, errors, None, reason)
    return Read(values, errors, np.where(measured[:, None], constraints, np.nan), reason)

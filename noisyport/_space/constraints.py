"""Reads known constraints, in SciPy's three forms, as rows of `low <= value <= high`."""

from __future__ import annotations

import itertools
import math
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from noisyport._signature import signature
from noisyport.parameters import Categorical, Float, Parameter

Parameters = Mapping[str, Parameter]  # empty for a space of vectors
SUM_DIGITS = 14  # that a short sum of floats gets right
FORMS = (
    "Give a LinearConstraint or a NonlinearConstraint of scipy.optimize, or a dict such as "
    "{'type': 'ineq', 'fun': g}, which means g(x) >= 0."
)


class Constraint(NamedTuple):
    """`low <= function(x, *args) <= high`. A limit is one number, or one for each value."""

    name: str
    function: Callable[..., Any]
    args: tuple[Any, ...]
    low: np.ndarray
    high: np.ndarray
    optional: tuple[Any, ...]  # the parameters that can be off

    def values(self, x: Any) -> np.ndarray | tuple[float]:
        """The function's values at the user's point `x`. NaN breaks the constraint."""
        try:
            value = self.function(x.copy(), *self.args)
        except KeyError as error:
            if not (error.args and error.args[0] in self.optional and error.args[0] not in x):
                raise
            raise ValueError(
                f"{self.name} reads {error.args[0]!r}, which is left out of the dict while it is "
                f"off. Read it as x.get({error.args[0]!r}, default), or test for it with `in`."
            ) from error
        if isinstance(value, float):  # the usual case, which costs less than making an array
            return (value,)
        try:
            values = np.asarray(value).ravel()
            if values.dtype.kind == "b":  # as a number, False would meet g(x) >= 0
                if self.low.any() or np.isfinite(self.high).any():
                    raise TypeError
                return np.where(values, 1.0, np.nan)
            if isinstance(value, list | tuple) or values.dtype == object:
                values = self._without_false(value, values)
            if values.dtype.kind not in "fiu":  # such as fractions; text has no __float__
                values = np.array([number.__float__() for number in values.tolist()])
        except (TypeError, ValueError, AttributeError):
            raise TypeError(
                f"{self.name} returned {reprlib.repr(value)}. Make it return a number or an array "
                "of them. Only one of type 'ineq' may return True or False."
            ) from None
        return values

    def _without_false(self, value: Any, values: np.ndarray) -> np.ndarray:
        """A False among numbers becomes NaN, unless its limits tell it from True already."""
        false = _falses(value)
        if not any(false) or len(self.low) not in (1, len(false)):
            return values
        return np.where(np.array(false) & (self.low <= 0) & (self.high >= 1), np.nan, values)


def _falses(value: Any) -> list[bool]:
    """Whether each entry of a nested value is False, which an array would take for 0."""
    if isinstance(value, float | int | np.generic):
        return [isinstance(value, bool | np.bool_) and not value]
    if isinstance(value, list | tuple):
        return [false for item in value for false in _falses(item)]
    return [item is False or item is np.False_ for item in np.asarray(value).ravel().tolist()]


class _Product:
    """A linear constraint's function. A named space's parameters count in their order.

    One that is off counts as 0.
    """

    def __init__(self, matrix: np.ndarray, parameters: Parameters) -> None:
        used: Any = matrix.any(axis=0)
        self.keys = list(itertools.compress(parameters, used)) if parameters else None
        self.matrix = matrix[:, used] if parameters else matrix
        # A sum of stepped values is rounded, so that 0.1 + 0.2 does not pass a limit of 0.3.
        terms: list[Any] = [parameters[key] for key in self.keys or ()]
        self._decimals = None
        if any(isinstance(p, Float) for p in terms) and all(p._kind == "integer" for p in terms):
            largest = (np.abs(self.matrix) @ [max(-p.low, p.high) for p in terms]).max()
            self._decimals = SUM_DIGITS - math.ceil(math.log10(largest or 1))

    def __call__(self, x: Any) -> np.ndarray:
        sums = self.matrix @ (x if self.keys is None else [float(x.get(k, 0)) for k in self.keys])
        return sums if self._decimals is None else sums.round(self._decimals)


def _linear(name: str, matrix: Any, example: Any, parameters: Parameters) -> _Product:
    matrix = np.array(matrix.toarray() if hasattr(matrix, "toarray") else matrix, float, ndmin=2)
    if matrix.shape[1] != (count := len(parameters or example)):
        raise ValueError(
            f"{name} has {matrix.shape[1]} columns but there are {count} parameters. "
            "Give its matrix one column a parameter."
        )
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} has NaN or an infinity in its matrix. Make it finite.")
    product = _Product(matrix, parameters)
    for key in product.keys or ():
        if isinstance(parameters[key], Categorical):
            raise ValueError(
                f"{name} has a coefficient for the category {key!r}. Make that column 0, or write "
                "the constraint as a function of the dict."
            )
    return product


def _limits(name: str, low: Any, high: Any) -> tuple[np.ndarray, np.ndarray]:
    try:
        low, high = np.broadcast_arrays(np.asarray(low, float), np.asarray(high, float))
    except (TypeError, ValueError):
        low = high = np.array(np.nan)
    if not np.all((low <= high) & (low < np.inf) & (high > -np.inf)):
        raise ValueError(
            f"{name} has limits that no number meets. Give as many lb as ub, each no more than "
            "its ub, with -np.inf or np.inf for an open side."
        )
    return low.ravel(), high.ravel()


def _arguments(function: Callable[..., Any], args: Any) -> tuple[Any, ...]:
    """`args` is unpacked as in SLSQP, unless the function can only take it as one argument."""
    if isinstance(args, tuple | list):
        return tuple(args)
    if isinstance(args, str | bytes | Mapping) or not np.iterable(args):
        return (args,)
    unpacked = tuple(args)
    try:
        signature(function).bind(None, *unpacked)
    except TypeError:
        return (args,)
    except ValueError:  # some built-in functions have no signature
        pass
    return unpacked


def _read(name: str, given: Any, example: Any, parameters: Parameters) -> Constraint:
    args: Any = ()
    if isinstance(given, Mapping):
        kind, function = str(given.get("type")).lower(), given.get("fun")
        if kind not in ("eq", "ineq"):
            raise ValueError(
                f"{name} has the type {given.get('type')!r}. Make it 'ineq' for fun(x) >= 0, or "
                "'eq' for fun(x) == 0."
            )
        args, low, high = given.get("args", ()), 0.0, np.inf if kind == "ineq" else 0.0
    elif all(hasattr(given, attribute) for attribute in ("A", "lb", "ub")):
        function, low, high = _linear(name, given.A, example, parameters), given.lb, given.ub
    elif all(hasattr(given, attribute) for attribute in ("fun", "lb", "ub")):
        function, low, high = given.fun, given.lb, given.ub
    else:
        raise TypeError(f"{name} is {reprlib.repr(given)}. {FORMS}")
    if not callable(function):
        raise TypeError(f"{name} has {reprlib.repr(function)} as its fun. Give it a function.")
    args = _arguments(function, args)
    optional = tuple(key for key, parameter in parameters.items() if parameter.when)
    constraint = Constraint(name, function, args, *_limits(name, low, high), optional)
    with np.errstate(all="ignore"):
        size = len(constraint.values(example))
    if len(constraint.low) not in (1, size):
        raise ValueError(
            f"{name} gives {size} values but has {len(constraint.low)} limits. "
            "Give one lb and ub for all of them, or one each."
        )
    return constraint._replace(
        low=np.resize(constraint.low, size), high=np.resize(constraint.high, size)
    )


class Constraints:
    """All of a problem's known constraints, with a row for each finite limit.

    A row's excess is by how much the value passes that limit, so it is met at 0 or less. An
    equality has one row, which is met at 0 alone.
    """

    def __init__(self, given: Any, example: Any, parameters: Parameters) -> None:
        """`example` is any point within the bounds, which shows how many values each one has."""
        several = isinstance(given, Iterable) and not isinstance(given, Mapping | str)
        listed = given if several else [given]
        self._all = [
            _read(f"constraints[{i}]", each, example, parameters) for i, each in enumerate(listed)
        ]
        self.names: list[str] = []
        rows: list[tuple[int, float, float, bool]] = []
        column = 0
        for constraint in self._all:
            size = len(constraint.low)
            for i, (low, high) in enumerate(zip(constraint.low, constraint.high, strict=True)):
                for sign, limit in [(1, high)] if low == high else [(-1, low), (1, high)]:
                    if np.isfinite(limit):
                        rows.append((column + i, sign, limit, low == high))
                        self.names.append(("" if size == 1 else f"row {i} of ") + constraint.name)
            column += size
        columns, self._signs, self._limits, equal = np.array(rows).reshape(-1, 4).T
        self._columns, self.equal = columns.astype(int), equal.astype(bool)

    def excess(self, points: np.ndarray) -> np.ndarray:
        """Each row's excess, as a column, at each of the user's points."""
        columns = []
        for constraint in self._all:
            found, size = [constraint.values(x) for x in points], len(constraint.low)
            if others := set(map(len, found)) - {size}:
                raise ValueError(
                    f"{constraint.name} gave {size} values at first, and then "
                    f"{min(others)}. Make it return the same number at every point."
                )
            columns.append(np.array(found).reshape(len(points), size))
        return self._signs * (np.hstack(columns)[:, self._columns] - self._limits)

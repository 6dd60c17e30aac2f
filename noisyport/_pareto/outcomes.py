"""Reads the values of several objectives into the table that `Objectives` describes."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from noisyport import _checks
from noisyport._engine.events import known_extras
from noisyport._engine.front.objectives import Objectives, is_list, tabled, to_event
from noisyport._outcomes import UNMEASURED, Read, Reader, _extras, _numbers, as_outcome
from noisyport.trial import Measurement, Outcome


class VectorReader(Reader):
    """`measured` is how many constraints the run's values came with, or None before any has."""

    def __init__(self, objectives: Objectives) -> None:
        super().__init__()
        self._objectives = objectives
        self._by_objective: bool | None = None  # whether batches come as an array an objective

    def rows(self, returned: Any, stderr: Any, measured: int | None) -> Read:
        """From an item for each evaluation. `stderr` is None, or has an item for each too."""
        outcomes = list(map(as_outcome, returned))
        told = [None] * len(outcomes) if stderr is None else list(stderr)
        if len(told) != len(outcomes):
            raise ValueError(
                f"Got stderr for {len(told)} of {len(outcomes)} points. Give it for each."
            )
        shape = len(outcomes), self._objectives.number
        values = np.reshape([self._values(each.value) for each in outcomes], shape)
        told = [
            e if each.stderr is None else each.stderr
            for each, e in zip(outcomes, told, strict=True)
        ]
        errors = np.reshape(list(map(self._errors, told)), shape)
        listed = [_numbers(each.constraints).ravel() for each in outcomes]
        good = np.flatnonzero(np.isfinite(values).all(axis=1))
        measured = len(listed[good[0]]) if measured is None and good.size else measured
        constraints = np.full((len(outcomes), measured or 0), np.nan)
        for row in good:
            _require_count(len(listed[row]), measured)
            constraints[row] = listed[row]
        extras = known_extras([each.extras for each in outcomes])
        return self._read(values, errors, constraints, extras and _extras(extras, len(outcomes)))

    def batch(self, returned: Any, stderr: Any, size: int, measured: int | None) -> Read:
        """From a row for each point, or an array for each objective."""
        special = Outcome | Measurement | Mapping
        if type(returned) in (list, tuple) and len(returned) == size:
            lone = any(np.isscalar(item) for item in returned) and size != self._objectives.number
            if lone or any(isinstance(item, special) for item in returned):
                return self.rows(returned, stderr, measured)
        outcome = as_outcome(returned)
        values = self._matrix(outcome.value, size, "values")
        stderr = stderr if outcome.stderr is None else outcome.stderr
        errors = None
        if stderr is not None:
            errors = self._matrix(stderr, size, "standard errors")
            _checks.standard_errors(errors, errors.size)
        constraints = self._table(outcome.constraints, size)
        if np.isfinite(values).all(axis=1).any():
            _require_count(constraints.shape[1], measured)
        extras = None if outcome.extras is None else _extras(outcome.extras, size)
        return self._read(values, errors, constraints, extras)

    def _read(self, values: np.ndarray, errors: Any, constraints: np.ndarray, extras: Any) -> Read:
        table = tabled(values, errors, constraints)
        unmeasured = np.isnan(table[:, 0]) & np.isfinite(values).all(axis=1)
        if (
            self._objectives.geometric
            and (wrong := values[np.isfinite(values) & (values <= 0)]).size
        ):
            raise ValueError(
                f"A geometric mean needs values above 0, and one is {wrong[0]:g}. Add a constant "
                "to that objective, or seek the plain mean."
            )
        first, rest = to_event(table)
        return Read(first, None, rest, UNMEASURED if unmeasured.any() else None, extras)

    def _listed(self, given: Any) -> Any:
        """A dict's items in the objectives' order."""
        names = self._objectives.names
        if not isinstance(given, Mapping):
            return given
        if sorted(map(str, given)) != sorted(names):
            raise ValueError(
                f"Got values for {reprlib.repr(list(given))}, and the objectives are "
                f"{list(names)}. Give directions as a dict with the same keys, or return a list in "
                "their order."
            )
        return [item for name in names for key, item in given.items() if str(key) == name]

    def _values(self, given: Any) -> np.ndarray:
        number, array = self._objectives.number, _checks.numbers_in(self._listed(given))
        if array is None:
            raise TypeError(
                f"The objectives' values must be {number} numbers, not {reprlib.repr(given)}. "
                "Make f return a sequence of floats, or float('nan') for a failed evaluation."
            )
        if array.size == 1 and not np.isfinite(array).all():
            return np.full(number, np.nan)
        if array.size != number:
            raise ValueError(
                f"Got {array.size} value{'s' * (array.size != 1)} for {number} objectives. Make f "
                "return one for each of directions, in that order, or change directions."
            )
        return array.ravel()

    def _errors(self, given: Any) -> np.ndarray:
        """None in place of an item stands for an error that is not known."""
        given = self._listed(np.nan if given is None else given)
        given = [np.nan if each is None else each for each in given] if is_list(given) else given
        return _checks.standard_errors(given, self._objectives.number)

    def _matrix(self, given: Any, size: int, what: str) -> np.ndarray:
        """A square one is read as the earlier ones were, or else by objective if it is a tuple."""
        number, array = self._objectives.number, _checks.numbers_in(self._listed(given))
        if array is not None and array.size in (1, size) and not np.isfinite(array).any():
            return np.full((size, number), np.nan)
        if array is not None and size == 1 and array.size == number:
            return array.reshape(1, number)
        if array is None or array.shape not in ((size, number), (number, size)):
            got = reprlib.repr(given) if array is None else f"of shape {array.shape}"
            raise ValueError(
                f"Got {what} {got} for {size} points and {number} objectives. Give an array with "
                "a row for each point, or a tuple with an array for each objective."
            )
        if isinstance(given, Mapping):
            return array.T
        if size != number:
            self._by_objective = len(array) == number
        turned = isinstance(given, tuple) if self._by_objective is None else self._by_objective
        return array.T if turned else array


def _require_count(count: int, measured: int | None) -> None:
    if measured is not None and count != measured:
        raise ValueError(
            f"These values came with {count} measured constraints, and earlier ones with "
            f"{measured}. Return an Outcome with the same constraints every time, or NaN for a "
            "failure."
        )

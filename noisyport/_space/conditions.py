"""Which parameters of a named space are on, given the values of their parents."""

from __future__ import annotations

import graphlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from noisyport._checks import suggestion
from noisyport.parameters import Parameter


class Conditions:
    """The checked `when` of every parameter.

    A parameter is on where each of its parents is on and has one of the listed values. Values are
    compared as levels: a choice's index, or the count of steps to a number.
    """

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self._parameters = parameters
        given = {name: p.when for name, p in parameters.items() if p.when}
        levels = {
            name: {parent: self._levels(name, parent, values) for parent, values in when.items()}
            for name, when in given.items()
        }
        try:
            order = list(graphlib.TopologicalSorter(levels).static_order())
        except graphlib.CycleError as error:
            circle = " needs ".join(map(repr, reversed(error.args[1])))
            raise ValueError(
                f"The conditions form a circle: {circle}. Remove one of them."
            ) from None
        self.levels = {name: levels[name] for name in order if name in levels}  # parents first
        self.parents = {parent for when in levels.values() for parent in when}
        self._check_reachable()

    def _levels(self, name: str, parent: Any, values: Any) -> list[int]:
        subject = f"The condition of {name!r} names {parent!r}"
        if parent not in self._parameters:
            hint = suggestion(str(parent), map(str, self._parameters))
            raise ValueError(f"{subject}, which is not in the space.{hint} Add it, or rename it.")
        if self._parameters[parent]._kind == "real":
            raise ValueError(
                f"{subject}, a Float that would hardly ever have one of the listed values. "
                "Give it a step, or make it a Categorical."
            )
        try:
            return sorted({self._level(parent, value) for value in values})
        except ValueError as error:
            raise ValueError(f"{subject}, but {error}. List values that it can take.") from None

    def _check_reachable(self) -> None:
        needs: dict[str, dict[str, set[int]]] = {}  # of every ancestor, for a parameter to be on
        for name, when in self.levels.items():
            own = needs[name] = {parent: set(levels) for parent, levels in when.items()}
            for parent in when:
                for ancestor, levels in needs.get(parent, {}).items():
                    own[ancestor] = own.get(ancestor, levels) & levels
                    if not own[ancestor]:
                        raise ValueError(
                            f"{name!r} can never be on: its condition and that of {parent!r} need "
                            f"different values of {ancestor!r}. List a value that suits both."
                        )

    def off(self, x: Mapping[str, Any]) -> set[str]:
        """The parameters that are off at a user's point, whose parents must be in the space."""
        off: set[str] = set()
        for name, when in self.levels.items():
            if any(p in off or self._level(p, x[p]) not in levels for p, levels in when.items()):
                off.add(name)
        return off

    def off_or_absent(self, x: Mapping[str, Any]) -> set[str]:
        """The same. Where a parent is missing or outside the space, the point's own keys decide."""
        try:
            return self.off(x)
        except (KeyError, ValueError):
            return self.levels.keys() - x.keys()

    def _level(self, name: str, value: Any) -> int:
        parameter = self._parameters[name]
        if np.isnan(point := parameter._encode_all([value])).any():
            raise ValueError(parameter._why_not(value))
        return int(parameter._indices(point[:, : parameter._width])[0])

    def on(self, points: np.ndarray, columns: Mapping[str, slice]) -> dict[str, np.ndarray]:
        """For each parameter with a condition, whether it is on at each of the points."""
        return self.on_at(
            {p: self._parameters[p]._indices(points[:, columns[p]]) for p in self.parents}
        )

    def on_at(self, found: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The same, from each parent's level at each point."""
        on: dict[str, np.ndarray] = {}
        for name, when in self.levels.items():
            met = [
                (found[parent][:, None] == levels).any(axis=1) & on.get(parent, True)
                for parent, levels in when.items()
            ]
            on[name] = np.logical_and.reduce(met)
        return on

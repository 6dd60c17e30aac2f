"""The map between Optuna's distributions and a portfolio's parameters.

A point holds Optuna's internal values: the number itself, or the index of a category. So a space
can be stored as JSON, whatever objects the categories are. It lacks the parameters that are off.

A parameter whose range differs from trial to trial is searched as a position from 0 to 1 in that
range, under a name of its own. Every point of the space is then one that the objective can draw.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Container, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial

import noisyport

Point = dict[str, float]
Distributions = dict[str, BaseDistribution]

TOLERANCE = 1e-6  # of a parameter's range; values this close differ only by a machine's rounding
POSITION = "noisyport:position:"  # before a parameter's name


class Condition(NamedTuple):
    """A parameter is on while `parent` is on and has one of `values`."""

    parent: str
    values: tuple[float, ...]


class Axis(NamedTuple):
    """One parameter. `kind` is "float", "int" or "categorical"."""

    kind: str
    low: float
    high: float
    log: bool
    step: float | None
    when: Condition | None = None

    @classmethod
    def of(cls, distribution: Any) -> Axis:
        if isinstance(distribution, CategoricalDistribution):
            return cls("categorical", 0, len(distribution.choices) - 1, False, 1)
        kind = "int" if isinstance(distribution, IntDistribution) else "float"
        low, high = distribution.low, distribution.high
        return cls(kind, low, high, bool(distribution.log), distribution.step)

    @property
    def size(self) -> float:
        """How many values it has."""
        return round((self.high - self.low) / self.step) + 1 if self.step else math.inf

    def levels(self) -> list[float]:
        """The values of a parameter that has a step."""
        return [self.nearest(self.low + i * (self.step or 0)) for i in range(int(self.size))]

    def parameter(self) -> noisyport.Float | noisyport.Int | noisyport.Categorical:
        when = {self.when.parent: self.when.values} if self.when else None
        if self.kind == "categorical":
            return noisyport.Categorical(range(int(self.size)), when=when)
        if self.kind == "float":
            return noisyport.Float(self.low, self.high, log=self.log, step=self.step, when=when)
        step = None if self.step == 1 else self.step
        return noisyport.Int(self.low, self.high, log=self.log, step=step, when=when)

    def gap(self, a: float, b: float) -> float:
        """How far apart two values are, as a share of the range."""
        if self.kind == "categorical" or self.low == self.high:
            return float(a != b)
        if self.log:
            return abs(math.log(a) - math.log(b)) / (math.log(self.high) - math.log(self.low))
        return abs(a - b) / (self.high - self.low)

    def at(self, position: float) -> float:
        """The value that is nearest to this share of the range."""
        if self.log:
            return self.nearest(self.low * (self.high / self.low) ** position)
        return self.nearest(self.low + position * (self.high - self.low))

    def nearest(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.step is None:
            return value
        steps = round((value - self.low) / self.step)
        # In decimal, so that three steps of 0.1 are 0.3.
        return min(float(Decimal(str(self.low)) + steps * Decimal(str(self.step))), self.high)


UNIT = Axis("float", 0.0, 1.0, False, None)


def as_point(data: Mapping[str, Any]) -> Point:
    return {name: float(value) for name, value in data.items()}


def point_of(trial: FrozenTrial) -> Point:
    return {k: trial.distributions[k].to_internal_repr(v) for k, v in trial.params.items()}


def external(point: Point, distributions: Mapping[str, BaseDistribution]) -> dict[str, Any]:
    """A point as the objective sees it. It leaves out names that have no distribution."""
    return {k: distributions[k].to_external_repr(v) for k, v in point.items() if k in distributions}


class Space(dict[str, Axis]):
    """The parameters that are optimised jointly, sorted by name."""

    @classmethod
    def of(cls, distributions: Distributions, moving: Container[str] = ()) -> Space:
        axes = {POSITION + name: UNIT for name in distributions if name in moving}
        axes |= {name: Axis.of(d) for name, d in distributions.items() if name not in moving}
        return cls(sorted(axes.items()))

    @functools.cached_property
    def names(self) -> set[str]:
        """The objective's names for the axes."""
        return {key.removeprefix(POSITION) for key in self}

    @functools.cached_property
    def moving(self) -> set[str]:
        return self.names - self.keys()

    @functools.cached_property
    def conditions(self) -> dict[str, Condition]:
        return {key.removeprefix(POSITION): axis.when for key, axis in self.items() if axis.when}

    def under(self, condition: Callable[[str], Condition | None]) -> Space:
        """The same parameters, each with the condition that is given for its name."""
        named = ((key, key.removeprefix(POSITION), axis) for key, axis in self.items())
        return Space((key, axis._replace(when=condition(name))) for key, name, axis in named)

    @functools.cached_property
    def unconditional(self) -> Space:
        return self.under(lambda _: None)

    def locate(self, trial: FrozenTrial, proposal: Point | None = None) -> Point:
        """A trial's point with its positions: `proposal`'s, where they round to its values."""
        point = point_of(trial)
        for name in self.moving & point.keys():
            axis, value = Axis.of(trial.distributions[name]), point[name]
            asked = (proposal or {}).get(POSITION + name)
            if asked is not None and axis.gap(axis.at(asked), value) <= TOLERANCE:
                point[POSITION + name] = asked
            elif axis.low < axis.high:
                point[POSITION + name] = axis.gap(axis.low, axis.nearest(value))
        return point

    def gave(self, proposal: Point, trial: FrozenTrial) -> bool:
        """Whether `proposal` is what the trial evaluated."""
        return self.same(proposal, self.locate(trial, proposal))

    def parameters(self) -> dict[str, Any]:
        return {name: axis.parameter() for name, axis in self.items()}

    def nearest(self, point: Point) -> Point:
        """Of the parameters that both the point and the space have."""
        return {key: axis.nearest(point[key]) for key, axis in self.items() if key in point}

    def middle(self) -> Point:
        return {key: axis.at(0.5) for key, axis in self.items()}

    def is_on(self, key: str, point: Point) -> bool:
        if (when := self[key].when) is None:
            return True
        parent = when.parent
        known = parent in point and self.is_on(parent, point)
        return known and self[parent].nearest(point[parent]) in when.values

    def holds(self, point: Point) -> bool:
        """Whether the point has every parameter that is on there, and within its range."""
        return all(
            (key in point and axis.low <= point[key] <= axis.high) or not self.is_on(key, point)
            for key, axis in self.items()
        )

    def distance(self, a: Point, b: Point) -> float:
        """Over the parameters that both points have."""
        return math.hypot(*(axis.gap(a[k], b[k]) for k, axis in self.items() if k in a and k in b))

    def same(self, a: Point, b: Point) -> bool:
        return self.distance(a, b) <= TOLERANCE

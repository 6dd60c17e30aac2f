"""The point that a run's answer is measured against, which may lie outside the bounds."""

from __future__ import annotations

import math
import numbers
import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from noisyport import _checks
from noisyport._space import Named, Space, make_space
from noisyport._space.box import _vector
from noisyport.parameters import Categorical, Int, Parameter

SLACK = 1e-9  # by which a point outside the bounds may miss a constraint, for rounding


class Baseline(NamedTuple):
    """`x` is in the user's form. `point` is in standard coordinates, or None outside the space."""

    x: Any
    point: np.ndarray | None

    def is_at(self, point: np.ndarray, space: Space) -> bool:
        """Whether `point` stands for the baseline, but for rounding."""
        if self.point is None:
            return False
        ours, theirs = space.feasible(np.array([self.point, point]))
        return np.allclose(ours, theirs, rtol=1e-12, atol=1e-12)


def space_and_baseline(
    baseline: Any, x0: Any, bounds: Any, space: Any, scale: Any, constraints: Any
) -> tuple[Space, Baseline | None]:
    """The baseline is also the start, if it lies in the space and there is no `x0`."""
    if baseline is None:
        return make_space(x0, bounds, space, scale, constraints), None
    if space is None:
        baseline = _vector("baseline", baseline)
    placed = x0 is not None or bounds is not None or space is not None
    plain = make_space(x0 if placed else baseline, bounds, space, scale)
    x = _named(baseline, plain) if isinstance(plain, Named) else baseline
    if not isinstance(plain, Named) and len(x) != len(plain.low):
        raise ValueError(
            f"baseline has {len(x)} numbers but there are {len(plain.low)} dimensions. "
            "Give one a dimension."
        )
    inside = _holds(plain, x)
    made = make_space(x if x0 is None and inside else x0, bounds, space, scale, constraints)
    if made.region and not (made.allows("baseline", x) if inside else _meets(made.region, x)):
        raise ValueError(
            "baseline breaks the constraints, outside which f is never called. Give one that "
            "meets them, or have f measure that constraint and return it in an Outcome."
        )
    return made, Baseline(x, made.encode("baseline", x) if inside else None)


def _holds(space: Space, x: Any) -> bool:
    try:
        space.encode("baseline", x)
    except ValueError:
        return False
    return True


def _meets(region: Any, x: Any) -> bool:
    excess = region.constraints.excess([x])[0]
    return bool(np.all(np.where(region.constraints.equal, np.abs(excess), excess) <= SLACK))


def _named(given: Any, space: Named) -> dict[str, Any]:
    parameters = space.parameters
    if not isinstance(given, Mapping):
        raise TypeError(
            f"baseline must be a dict with the space's keys {list(parameters)}, "
            f"not {reprlib.repr(given)}."
        )
    for key in given:
        if key not in parameters:
            hint = _checks.suggestion(str(key), map(str, parameters))
            raise ValueError(f"baseline has {key!r}, which is not in the space.{hint} Remove it.")
    off = space.conditions.off_or_absent(given)
    if missing := [key for key in parameters if key not in given and key not in off]:
        raise ValueError(
            f"baseline lacks {', '.join(map(repr, missing))}. Give today's value of each."
        )
    return {key: _value(key, p, given[key]) for key, p in parameters.items() if key not in off}


def _value(key: str, parameter: Parameter, value: Any) -> Any:
    """A choice must be listed, since a mistyped one would show only when the budget is spent."""
    if isinstance(parameter, Categorical):
        if (index := parameter._index(value)) < 0:
            raise ValueError(f"baseline[{key!r}] = {parameter._why_not(value)}. Add that choice.")
        return parameter.choices[index]
    whole = isinstance(parameter, Int)
    if not (isinstance(value, numbers.Real) and math.isfinite(value)) or (whole and value % 1):
        kind = "whole" if whole else "finite"
        raise ValueError(f"baseline[{key!r}] is {value!r}. Make it a {kind} number.")
    return int(float(value)) if whole else float(value)

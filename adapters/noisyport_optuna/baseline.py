"""The parameters in use today, which a study's answer is measured against."""

from __future__ import annotations

import difflib
import math
from collections.abc import Mapping
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial

from noisyport_optuna.space import POSITION, Distributions, Point, Space, point_of


class Baseline(dict[str, Any]):
    """Its values by name. Only the objective can show which names it needs, and of what kind."""

    @classmethod
    def checked(cls, given: Any) -> Baseline:
        if not (isinstance(given, Mapping) and given and all(isinstance(k, str) for k in given)):
            raise TypeError(
                "baseline must be a dict of today's parameters, as in {'rate': 0.01}, "
                f"not {given!r}."
            )
        return cls(given)

    def internal(self, name: str, distribution: BaseDistribution) -> float:
        """A parameter's value as Optuna stores it. A number may lie outside its range."""
        if name not in self:
            hint = "".join(f" It has {k!r}." for k in difflib.get_close_matches(name, self, 1))
            raise ValueError(
                f"baseline lacks {name!r}, which the objective draws.{hint} Give today's value of "
                "each parameter."
            )
        try:
            value = distribution.to_internal_repr(self[name])
        except (TypeError, ValueError):
            value = math.nan
        if not math.isfinite(value) or (isinstance(distribution, IntDistribution) and value % 1):
            choices = isinstance(distribution, CategoricalDistribution)
            raise ValueError(
                f"baseline[{name!r}] is {self[name]!r}, which does not suit {distribution}. "
                + ("Add that choice." if choices else "Give a number of that kind.")
            )
        return value

    def point(self, distributions: Distributions) -> Point:
        """Of the parameters that both it and `distributions` have."""
        return {k: self.internal(k, d) for k, d in sorted(distributions.items()) if k in self}

    def agrees_with(self, trial: FrozenTrial) -> bool:
        return self.point(trial.distributions).items() <= point_of(trial).items()


def placed(baseline: Point, space: Space) -> Point:
    """The baseline as a portfolio takes it.

    Its position in a range that moves is not known, so it is put outside, where it is no start.
    """
    unknown = space.middle() | {POSITION + name: -1.0 for name in space.moving}
    return {key: baseline.get(key, value) for key, value in unknown.items()}

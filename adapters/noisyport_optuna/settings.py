"""A sampler's arguments, checked first by themselves and then against a study."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Mapping
from typing import Any

from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

import noisyport
from noisyport.adapter import check_objectives, check_options
from noisyport_optuna.baseline import Baseline
from noisyport_optuna.space import Distributions

FOR_ONE = ("baseline", "tolerance", "method", "schedule", "sharing")  # which no front takes


@dataclasses.dataclass
class Settings:
    """`PortfolioSampler` documents them."""

    seed: int | None
    n_trials: int | None
    search_space: Any
    solvers: Any
    front_size: int
    limits: Any
    baseline: Any = None
    tolerance: float | None = None
    method: str = "inopa"
    schedule: noisyport.Schedule | None = None
    sharing: bool | None = None

    def __post_init__(self) -> None:
        check_options(tolerance=self.tolerance, **self._search)
        self.seed = _whole_number("seed", self.seed, 0)
        self.n_trials = _whole_number("n_trials", self.n_trials, 1)
        _whole_number("front_size", self.front_size, 1)
        if self.search_space is not None:
            self.search_space = _checked_space(self.search_space)
        if self.baseline is not None:
            self.baseline = Baseline.checked(self.baseline)
        if self.tolerance is not None:
            self.tolerance = float(self.tolerance)

    @property
    def _search(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("solvers", "method", "schedule", "sharing")}

    def options(self, directions: list[str], names: list[str] | None) -> dict[str, Any]:
        """The arguments of a study's `Portfolio`, or of its `ParetoPortfolio`."""
        if len(directions) == 1:
            if self.limits is not None:
                raise ValueError("limits is for a study with several objectives. Leave it out.")
            return self._search | {"maximize": directions == ["maximize"]}
        if given := [name for name in FOR_ONE if getattr(self, name) != getattr(Settings, name)]:
            raise ValueError(
                f"{given[0]} is for a study with one objective, and this one has "
                f"{len(directions)}. Leave it out."
            )
        named = dict(zip(names, directions, strict=True)) if names else directions
        front: dict[str, Any] = {
            "directions": named,
            "size": self.front_size,
            "limits": self.limits,
        }
        check_objectives(**front)
        return front | {"solvers": self.solvers}


def _whole_number(name: str, value: Any, least: int) -> int | None:
    if value is None:
        return None
    mend = f"{name} must be None or a whole number of at least {least}, not {value!r}."
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number:
        raise TypeError(mend)
    if value % 1 != 0 or value < least:
        raise ValueError(mend)
    return int(value)


def _checked_space(search_space: Any) -> Distributions:
    kinds = FloatDistribution | IntDistribution | CategoricalDistribution
    if not isinstance(search_space, Mapping) or not all(
        isinstance(name, str) and isinstance(d, kinds) for name, d in search_space.items()
    ):
        raise TypeError(
            "search_space must map names to Optuna's distributions, as in "
            f"{{'x': optuna.distributions.FloatDistribution(0, 1)}}, not {search_space!r}."
        )
    return {name: d for name, d in search_space.items() if not d.single()}

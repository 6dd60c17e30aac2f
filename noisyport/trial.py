"""What the portfolio hands out to be evaluated."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np


@dataclass(slots=True, eq=False)
class Trial:
    """One evaluation to make. `x` is yours to alter.

    `seed` is below 2^31. It is the trial's own, except that in a paired run points which are
    compared share it. `purpose` is "search", "comparison", "final" or "baseline", and `solver` is
    the one whose point this is. `number` counts from 0 in the order asked. `instance` is the one to
    evaluate `x` on, if the run has instances.
    """

    x: Any
    seed: int
    number: int
    solver: str
    purpose: str
    _portfolio: str = field(repr=False)
    instance: Any = None


@dataclass(slots=True, eq=False)
class Trials:
    """Evaluations to make together: `x` has a row each, or is a list of dicts for a named space.

    They are numbered from `number` on. `instances` has one each, if the run has instances.
    """

    x: Any
    seeds: np.ndarray
    number: int
    purpose: str
    _portfolio: str = field(repr=False)
    instances: list[Any] | None = None

    def __len__(self) -> int:
        return len(self.seeds)


class Measurement(NamedTuple):
    """What an objective returns to give a standard error with its value; arrays if vectorized.

    Precise values then count for more.

    >>> import noisyport
    >>> rng = np.random.default_rng(0)
    >>> def f(x):
    ...     costs = (x[0] - 2) ** 2 + rng.normal(size=100)
    ...     return Measurement(costs.mean(), costs.std(ddof=1) / 10)
    >>> noisyport.minimize(f, bounds=[(0, 5)], budget=50, seed=0).x.round()
    array([2.])
    """

    value: Any
    stderr: Any


class _Measured(NamedTuple):
    """The three items that an `Outcome` unpacks into."""

    value: Any
    constraints: Any = ()
    stderr: Any = None


class Outcome(_Measured):
    """What an objective returns to give measured constraints, or other data, with its value.

    Each constraint may be noisy, and its mean must be at most 0. `stderr` is that of `value`.
    `extras` is any plain JSON data, which a journal keeps with the value. It is an attribute, and
    not one of the tuple's three items. If vectorized, `value` is an array, `constraints` a list
    with an array for each constraint, and `extras` a list with an item for each point.

    >>> import noisyport
    >>> def f(x):  # the cheapest x whose square is at least 2
    ...     return noisyport.Outcome(x[0], constraints=[2 - x[0] ** 2])
    >>> result = noisyport.minimize(f, bounds=[(0, 5)], budget=100, seed=0)
    >>> result.x.round(2), result.feasible
    (array([1.41]), True)
    """

    extras: Any = None

    def __new__(
        cls, value: Any, constraints: Any = (), stderr: Any = None, *, extras: Any = None
    ) -> Self:
        outcome = super().__new__(cls, value, constraints, stderr)
        outcome.extras = extras
        return outcome

    def _replace(self, /, *, extras: Any = ..., **items: Any) -> Self:
        kept = self.extras if extras is ... else extras
        return type(self)(*super()._replace(**items), extras=kept)

    __replace__ = _replace  # for `copy.replace`

    def __repr__(self) -> str:
        text = super().__repr__()
        return text if self.extras is None else f"{text[:-1]}, extras={self.extras!r})"

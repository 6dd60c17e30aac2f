"""When the portfolio compares its members, on how many samples, and with what lag."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

from noisyport._checks import one_of


def _ceil_power(n: int, numerator: int, denominator: int) -> int:
    """ceil(n ** (numerator / denominator)), without the rounding error of floats."""
    power, root = n**numerator, math.ceil(n ** (numerator / denominator))
    while root**denominator < power:
        root += 1
    while root > 0 and (root - 1) ** denominator >= power:
        root -= 1
    return root


def _paper_r(n: int) -> int:
    return _ceil_power(n, 21, 5)


def _paper_s(n: int) -> int:
    return _ceil_power(n, 11, 5)


def _paper_lag(evaluations: int) -> int:
    return _ceil_power(evaluations, 5, 21)


@dataclass(frozen=True)
class Schedule:
    """When the portfolio compares its members, on how many samples, and with what lag.

    Comparison n (from 1) comes after `r(n)` evaluations of a solver. It looks at what each solver
    recommended after `lag(r(n))` evaluations, on `s(n)` samples each.

    `Schedule()` is the practical default. With `r` given and no `lag`, there is no lag.
    `comparison` says how the samples are spent: "equal" gives each solver `s(n)`, "race" stops once
    the outcome is clear, and "ocba" shares the same total by OCBA. It is "equal" if `s` is given,
    and otherwise "race".

    >>> [Schedule.paper().r(n) for n in (1, 2, 3)]
    [1, 19, 101]
    """

    r: Callable[[int], float] | None = None
    s: Callable[[int], float] | None = None
    lag: Callable[[int], float] | None = None
    _: KW_ONLY
    comparison: str | None = None

    def __post_init__(self) -> None:
        for name in ("r", "s", "lag"):
            function = getattr(self, name)
            if function is not None and not callable(function):
                raise TypeError(
                    f"Schedule's {name} must be a function such as lambda n: n**2, "
                    f"not {function!r}."
                )
        if self.comparison is not None:
            one_of("comparison", self.comparison, ("equal", "race", "ocba"))

    @classmethod
    def paper(cls, lag: bool = True) -> Schedule:
        """r = ceil(n^4.2), s = ceil(n^2.2) and lag = ceil(r^(1/4.2)), for very long runs."""
        return cls(_paper_r, _paper_s, _paper_lag if lag else None)

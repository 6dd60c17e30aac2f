"""What a report needs of a run. `Result` draws itself with the report, so that cannot import it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

from noisyport.history import History
from noisyport.insight import Insight


class Constraint(Protocol):
    """The parts of a `ConstraintEstimate` that are drawn."""

    @property
    def estimate(self) -> float: ...

    @property
    def interval(self) -> tuple[float, float]: ...

    @property
    def feasible(self) -> bool | None: ...


@dataclass(frozen=True, match_args=False)  # tells a type checker that the fields are only read
class Run(Protocol):
    """The parts of a `Result` that are drawn."""

    x: Any
    fun: float
    interval: tuple[float, float]
    samples: int
    nfev: int
    failures: int
    solver: str
    history: History
    maximize: bool
    noise: str | None
    caution: str | None
    stopped: str | None
    mean: str | None

    @property
    def gain(self) -> object: ...

    @property
    def constraints(self) -> tuple[Constraint, ...]: ...

    @property
    def feasible(self) -> bool | None: ...

    def explain(self) -> Insight: ...

    def _value(self) -> str: ...

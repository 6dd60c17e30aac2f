"""What a report needs of a run. `Result` draws itself with the report, so that cannot import it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

from noisyport.history import History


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

    def _value(self) -> str: ...

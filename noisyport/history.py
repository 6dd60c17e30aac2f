"""The record of a run: who led when, what each comparison saw, and where the budget went."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Candidate(NamedTuple):
    """What a comparison saw of one solver."""

    solver: str
    x: Any  # the recommendation that was sampled
    made_after: int  # evaluations that the solver had used when it made it
    evaluations: int  # evaluations that the solver had used by the comparison
    mean: float
    stderr: float
    samples: int


class Comparison(NamedTuple):
    """One comparison of the solvers' recommendations. Its winner leads until the next."""

    nfev: int  # evaluations of the whole run when it ended
    winner: str
    candidates: tuple[Candidate, ...]


class Snapshot(NamedTuple):
    """The recommendation after `nfev` evaluations.

    `estimate` is the median of the leader's latest batch. Those points lie around `x`, so it is a
    guide to progress and is usually somewhat worse than the value at `x`. While a run has had at
    most three different values, such as wins, draws and losses, it is the leader's running mean.
    """

    nfev: int
    solver: str
    x: Any
    estimate: float


@dataclass
class History:
    """How a run went: who led, what each comparison saw, and where the budget was spent."""

    leaders: list[tuple[int, str]] = field(default_factory=list)  # (nfev, who led from then on)
    comparisons: list[Comparison] = field(default_factory=list)
    # Evaluations by solver name, and under "comparisons", "final estimate" and "outside".
    spent: dict[str, int] = field(default_factory=dict)
    trace: list[Snapshot] = field(default_factory=list)  # about every 2% of the run so far
    retired: dict[str, str] = field(default_factory=dict)  # why each retired solver was

    def copy(self) -> History:
        return History(*(value.copy() for value in vars(self).values()))

    def __str__(self) -> str:
        lines = ["spent: " + ", ".join(f"{name} {count:,}" for name, count in self.spent.items())]
        lines += ["led: " + ", ".join(f"{name} from {nfev:,}" for nfev, name in self.leaders)]
        for comparison in self.comparisons:
            seen = "; ".join(
                f"{c.solver} {c.mean + 0.0:.4g} ± {c.stderr:.2g} (n={c.samples})"
                for c in comparison.candidates
            )
            lines.append(f"at {comparison.nfev:,}, {comparison.winner} won: {seen}")
        lines += [f"retired {name}: {reason}" for name, reason in self.retired.items()]
        return "\n".join(lines)

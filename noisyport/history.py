"""The record of a run: who led when, what each comparison saw, and where the budget went."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Candidate(NamedTuple):
    """What a comparison saw of one solver.

    Attributes:
        solver: Its name.
        x: The recommendation that was sampled.
        made_after: The evaluations that the solver had used when it made that recommendation.
        evaluations: The evaluations that the solver had used by the comparison.
        mean: The mean of the samples.
        stderr: Its standard error.
        samples: How many there were.
    """

    solver: str
    x: Any
    made_after: int
    evaluations: int
    mean: float
    stderr: float
    samples: int


class Comparison(NamedTuple):
    """One comparison of the solvers' recommendations.

    Attributes:
        nfev: The evaluations of the whole run when it ended.
        winner: The solver that leads until the next comparison.
        candidates: What it saw of each solver.
    """

    nfev: int
    winner: str
    candidates: tuple[Candidate, ...]


class Snapshot(NamedTuple):
    """The recommendation after `nfev` evaluations.

    `estimate` is the median of the leader's latest batch, or of its last nine values if the batch
    had one or two. Those points lie around `x`, so it is a guide to progress and is usually
    somewhat worse than the value at `x`. While a run has had at most three different values, such
    as wins, draws and losses, it is the leader's running mean.
    """

    nfev: int
    solver: str
    x: Any
    estimate: float


@dataclass
class History:
    """How a run went: who led, what each comparison saw, and where the budget was spent.

    Attributes:
        leaders: `(nfev, solver)` for each change of leader.
        comparisons: Each `Comparison`, in order.
        spent: Evaluations by solver, and under "comparisons", "final estimate", "the baseline" and
            "outside".
        trace: A `Snapshot` of the recommendation whenever the run has grown by about 2%.
        retired: Why each retired solver was retired.
        ties: The solvers that a comparison could not tell apart, by its `nfev`.
        notes: `(nfev, text)` for each time that a solver was started or moved, or the search
            ended early, and why.
    """

    leaders: list[tuple[int, str]] = field(default_factory=list)
    comparisons: list[Comparison] = field(default_factory=list)
    spent: dict[str, int] = field(default_factory=dict)
    trace: list[Snapshot] = field(default_factory=list)
    retired: dict[str, str] = field(default_factory=dict)
    ties: dict[int, list[str]] = field(default_factory=dict)
    notes: list[tuple[int, str]] = field(default_factory=list)

    def copy(self) -> History:
        """A copy that does not change as the run goes on."""
        return History(*(value.copy() for value in vars(self).values()))

    def __str__(self) -> str:
        lines = ["spent: " + ", ".join(f"{name} {count:,}" for name, count in self.spent.items())]
        lines += ["led: " + ", ".join(f"{name} from {nfev:,}" for nfev, name in self.leaders)]
        events = [*((each.nfev, self._told(each)) for each in self.comparisons), *self.notes]
        lines += [f"at {nfev:,}, {text}" for nfev, text in sorted(events, key=lambda pair: pair[0])]
        lines += [f"retired {name}: {reason}" for name, reason in self.retired.items()]
        return "\n".join(lines)

    def _told(self, comparison: Comparison) -> str:
        seen = "; ".join(
            f"{c.solver} {c.mean + 0.0:.4g} ± {c.stderr:.2g} (n={c.samples})"
            if c.samples
            else f"{c.solver} not sampled"
            for c in comparison.candidates
        )
        if tied := self.ties.get(comparison.nfev):
            return f"{' and '.join(tied)} tied, and {comparison.winner} leads: {seen}"
        return f"{comparison.winner} won: {seen}"

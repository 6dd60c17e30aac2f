"""What a run found."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from noisyport._text import printable
from noisyport.history import History

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STOPPED = {
    "callback": "by the callback",
    "interrupted": "by Ctrl-C",
    "error": "by an error",
    "unfinished": "the run is still going, or was stopped",
}


VERDICTS = {True: "met", False: "not met", None: "cannot tell"}


class ConstraintEstimate(NamedTuple):
    """A measured constraint's mean at the recommendation, from the fresh evaluations.

    `interval` is its 95% interval. Before any fresh evaluation, `estimate` and `stderr` are NaN.
    """

    name: str
    estimate: float
    stderr: float
    interval: tuple[float, float]

    @property
    def feasible(self) -> bool | None:
        """Whether the interval lies at or below 0, or None if it has 0 inside it."""
        low, high = self.interval
        return True if high <= 0 else False if low > 0 else None

    def __str__(self) -> str:
        low, high = self.interval
        if math.isnan(self.estimate):
            return f"{self.name} has had no fresh evaluation"
        bar = "" if low == high else f", 95% interval [{low:.3g}, {high:.3g}]"
        return f"{self.name} is {self.estimate:.3g}{bar}: {VERDICTS[self.feasible]}"


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The recommendation `x`, and its value `fun` from fresh evaluations.

    >>> import noisyport
    >>> rng = np.random.default_rng(0)
    >>> def f(x):
    ...     return 3 + x[0] ** 2 + rng.normal(0, 0.1)
    >>> result = noisyport.minimize(f, bounds=[(-1, 2)], budget=100, final=20, seed=0)
    >>> round(result.fun), result.samples, result.luckiest < result.fun
    (3, 20, True)

    Attributes:
        x: The point to use: an array, or a dict for a `space`.
        fun: The mean of the fresh evaluations at `x`, or NaN before there is one.
        stderr: Its standard error, or NaN.
        interval: The 95% interval for the true mean at `x`, as (low, high). It is unbounded
            before the fresh evaluations.
        samples: How many fresh evaluations there were.
        nfev: How many evaluations the run made in all.
        failures: How many of those gave no finite value.
        solver: The leading solver.
        history: Who led when, what each comparison saw, and where the budget went.
        maximize: Whether the run maximised.
        luckiest: The best single value seen. One that came with a broken constraint does not count.
        luckiest_x: Where it was seen.
        error: The last exception that was skipped, as text.
        stopped: Why the run ended before its budget did: "callback", "interrupted", "error" or,
            read from a journal, "unfinished". Otherwise None.
        noise: What the run showed: "none", "outcomes" (such as wins, draws and losses), "skewed",
            "other", or None if it cannot tell yet.
        caution: Why the interval may not hold, or None.
        constraints: A `ConstraintEstimate` for each measured constraint.
    """

    x: Any
    fun: float
    stderr: float
    interval: tuple[float, float]
    samples: int
    nfev: int
    failures: int
    solver: str
    history: History
    maximize: bool
    luckiest: float
    luckiest_x: Any
    error: str | None = None
    stopped: str | None = None
    noise: str | None = None
    caution: str | None = None
    constraints: tuple[ConstraintEstimate, ...] = ()

    @property
    def feasible(self) -> bool | None:
        """Whether the fresh evaluations show that `x` meets the measured constraints.

        It is False if they show that it breaks one, and None if they cannot tell.
        """
        verdicts = {constraint.feasible for constraint in self.constraints}
        return False if False in verdicts else None if None in verdicts else True

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the run's report as a matplotlib figure, and save it if `path` is given."""
        from noisyport.report import plot

        return plot(self, path)

    def _value(self) -> str:
        if not self.samples:
            return "not estimated: x has had no fresh evaluation"
        if math.isnan(self.stderr):
            return f"{self.fun:.6g}, from one fresh evaluation, which gives no error bar"
        digits = _digits(self.fun, self.stderr)
        low, high = self.interval
        return (
            f"{self.fun:.{digits}g} ± {self.stderr:.2g}, 95% interval "
            f"[{low:.{digits}g}, {high:.{digits}g}], from {self.samples:,} fresh evaluations"
        )

    def _feasibility(self) -> list[str]:
        """The verdict, and then a line for each constraint."""
        verdict = {
            True: "yes",
            False: "NO. x breaks a constraint, and is infeasible",
            None: "cannot tell from the fresh evaluations, as is usual on a noisy constraint's edge"
            if self.samples
            else "cannot tell yet",
        }
        return [verdict[self.feasible], *map(str, self.constraints)]

    def _note(self) -> str | None:
        """Why `x` is not the point with the best value."""
        if self.luckiest_x is None or _point(self.luckiest_x) == _point(self.x):
            return None
        best, value = "highest" if self.maximize else "lowest", f"{self.luckiest:.4g}"
        if self.noise == "outcomes" or value == f"{self.fun:.4g}":
            return None
        if self.noise in (None, "none"):
            return f"the {best} value ({value}) was seen at {_point(self.luckiest_x)}."
        return (
            f"x is not where the {best} value ({value}) was seen: "
            "under noise, that one is mostly luck."
        )

    def __repr__(self) -> str:
        failed = f", of which {self.failures:,} failed" if self.failures else ""
        rows = {
            "x": _point(self.x),
            "fun": self._value(),
            "solver": self.solver,
            "nfev": f"{self.nfev:,}{failed}",
        }
        if self.caution:
            rows["caution"] = self.caution
        if self.error:
            rows["error"] = " ".join(self.error.split())[:200]
        if self.stopped:
            rows["stopped"] = STOPPED.get(self.stopped, self.stopped)
        if self.history.retired:
            rows["retired"] = ", ".join(self.history.retired)
        if note := self._note():
            rows["note"] = note
        width = 8 if self.constraints else 7
        lines = [f"{name:>{width}}: {printable(text)}" for name, text in rows.items()]
        if self.constraints:
            verdict, *each = map(printable, self._feasibility())
            lines[2:2] = [f"feasible: {verdict}", *(" " * (width + 2) + line for line in each)]
        return "\n".join(lines)


def _digits(value: float, stderr: float) -> int:
    """Enough significant digits to show the error's first two."""
    if not 0 < stderr < math.inf or not abs(value) < math.inf:
        return 6
    if not value:
        return 3
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(stderr)) + 2, 3), 15)


def _point(x: Any) -> str:
    if isinstance(x, dict):
        shown = {
            key: float(f"{v:.5g}") + 0.0 if isinstance(v, float) else v for key, v in x.items()
        }
        return repr(shown)
    if not isinstance(x, np.ndarray):  # an adapter's own kind of point
        return repr(x)
    formatter: Any = {"float": lambda number: f"{number + 0.0:.4g}"}
    return np.array2string(x, 10_000, formatter=formatter, separator=", ", threshold=12)

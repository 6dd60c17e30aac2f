"""What a run found."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from noisyport._text import printable
from noisyport.history import History

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from noisyport.insight import Insight
    from noisyport.insight.record import Record

STOPPED = {
    "tolerance": "at the tolerance: no more than that is likely to be gained near x",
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


class Gain(NamedTuple):
    """How much better the recommendation is than the baseline, from fresh evaluations of both.

    >>> import noisyport
    >>> rng = np.random.default_rng(0)
    >>> def f(x):
    ...     return x[0] ** 2 + rng.normal(0, 0.1)
    >>> gain = noisyport.minimize(f, bounds=[(-1, 3)], baseline=[2], budget=60, seed=0).gain
    >>> round(gain.estimate), gain.shown
    (4, True)

    Attributes:
        estimate: The difference of the two means. Positive is better, also when minimising. It is
            NaN until both points have a value, and 0 if the recommendation is the baseline.
        stderr: Its standard error.
        interval: Its 95% interval.
        baseline: The baseline's own mean.
        samples: How many fresh evaluations of each point it rests on.
        failures: How many of the baseline's evaluations failed.
    """

    estimate: float
    stderr: float
    interval: tuple[float, float]
    baseline: float
    samples: int = 0
    failures: int = 0

    @property
    def shown(self) -> bool:
        """Whether the whole interval lies above 0."""
        return self.interval[0] > 0

    def __str__(self) -> str:
        if math.isnan(self.estimate):
            if self.failures and math.isnan(self.baseline):
                return "not measured: every evaluation of the baseline failed."
            return "not measured: it needs fresh evaluations of both x and the baseline."
        if not self.samples:
            return "none: x is the baseline, since nothing better was found."
        if self.shown:
            verdict = "x is shown to be better than the baseline"
        elif self.interval[1] < 0:
            verdict = "x is shown to be WORSE than the baseline"
        else:
            verdict = "x is not shown to be better than the baseline"
        size = _with_error(self.estimate, self.stderr, self.interval)
        failed = f" {self.failures:,} of its evaluations failed." if self.failures else ""
        return f"{size}: {verdict}, whose value is {self.baseline:.4g}.{failed}"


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
        stopped: Why the run ended before its budget did: "tolerance", "callback", "interrupted",
            "error" or, read from a journal, "unfinished". Otherwise None.
        noise: What the run showed: "none", "outcomes" (such as wins, draws and losses), "skewed",
            "other", or None if it cannot tell yet.
        caution: Why the interval may not hold, or None.
        constraints: A `ConstraintEstimate` for each measured constraint.
        gain: The `Gain` over the baseline, or None if the run had none.
        mean: With instances, which mean `fun` is, such as "the mean over the 20 test instances".
        record: The evaluations that `explain` and `plot` read, in a form that may change.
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
    gain: Gain | None = None
    mean: str | None = None
    record: Record | None = field(default=None, repr=False, compare=False)

    @property
    def feasible(self) -> bool | None:
        """Whether the fresh evaluations show that `x` meets the measured constraints.

        It is False if they show that it breaks one, and None if they cannot tell.
        """
        verdicts = {constraint.feasible for constraint in self.constraints}
        return False if False in verdicts else None if None in verdicts else True

    def explain(self) -> Insight:
        """Which parameters matter, how far each may move, and what is left to gain near `x`.

        It evaluates nothing.
        """
        from noisyport.insight import explain

        return explain(self.record, self.x, self.maximize, self.noise)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the run's report as a matplotlib figure, and save it if `path` is given."""
        from noisyport.report import plot

        return plot(self, path)

    def _value(self) -> str:
        if not self.samples:
            return "not estimated: x has had no fresh evaluation"
        if math.isnan(self.stderr):
            return f"{self.fun:.6g}, from one fresh evaluation, which gives no error bar"
        value = _with_error(self.fun, self.stderr, self.interval)
        return f"{value}, from {self.samples:,} fresh evaluations"

    def _without_noise(self) -> str | None:
        """An error bar of 0 is easily taken for a value that holds everywhere."""
        if self.noise != "none":
            return None
        which = "these instances and seeds" if self.mean else "this seed or split"
        return f"none was seen. If f fixes a seed or splits data, the value holds for {which} only."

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
        if self.mean or self.luckiest_x is None or _point(self.luckiest_x) == _point(self.x):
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
            "mean": self.mean and f"fun is {self.mean}",
            "gain": self.gain and str(self.gain),
            "noise": self._without_noise(),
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
        lines = [f"{name:>{width}}: {printable(text)}" for name, text in rows.items() if text]
        if self.constraints:
            verdict, *each = map(printable, self._feasibility())
            lines[2:2] = [f"feasible: {verdict}", *(" " * (width + 2) + line for line in each)]
        return "\n".join(lines)


def _with_error(value: float, stderr: float, interval: tuple[float, float]) -> str:
    if math.isnan(stderr):
        return f"{value:.6g}, with no error bar"
    digits, (low, high) = _digits(value, stderr), interval
    return (
        f"{value:.{digits}g} ± {stderr:.2g} (standard error), 95% interval "
        f"[{low:.{digits}g}, {high:.{digits}g}]"
    )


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

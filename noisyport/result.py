"""What a run found."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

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


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The recommendation `x`, and its value `fun` from `samples` fresh evaluations.

    `interval` is the 95% interval for the expected value at `x`. Before any fresh evaluation, `fun`
    and `stderr` are NaN and the interval is unbounded. `failures` counts the evaluations among
    `nfev` that gave no finite value. `luckiest` is the best single value seen, at `luckiest_x`.
    `error` is the last exception that was skipped. `stopped` says why a run ended before its budget
    did: "callback", "interrupted", "error" or, read from a journal, "unfinished".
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

    def __repr__(self) -> str:
        failed = f", of which {self.failures:,} failed" if self.failures else ""
        rows = {
            "x": _point(self.x),
            "fun": self._value(),
            "solver": self.solver,
            "nfev": f"{self.nfev:,}{failed}",
        }
        if self.error:
            rows["error"] = " ".join(self.error.split())[:200]
        if self.stopped:
            rows["stopped"] = STOPPED.get(self.stopped, self.stopped)
        if self.history.retired:
            rows["retired"] = ", ".join(self.history.retired)
        if self.luckiest_x is not None and _point(self.luckiest_x) != rows["x"]:
            best = "highest" if self.maximize else "lowest"
            rows["note"] = (
                f"x is not where the {best} value ({self.luckiest:.4g}) was seen: "
                "under noise, that one is mostly luck."
            )
        return "\n".join(f"{name:>7}: {printable(text)}" for name, text in rows.items())


def interval(fun: float, margin: float) -> tuple[float, float]:
    return (-math.inf, math.inf) if math.isnan(fun) else (fun - margin, fun + margin)


def _digits(value: float, stderr: float) -> int:
    """Enough significant digits to show the error's first two."""
    if not 0 < stderr < math.inf or not 0 < abs(value) < math.inf:
        return 6
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(stderr)) + 2, 3), 15)


def _point(x: Any) -> str:
    if isinstance(x, dict):
        shown = {key: float(f"{v:.5g}") if isinstance(v, float) else v for key, v in x.items()}
        return repr(shown)
    if not isinstance(x, np.ndarray):  # an adapter's own kind of point
        return repr(x)
    formatter: Any = {"float": "{:.4g}".format}
    return np.array2string(x, 10_000, formatter=formatter, separator=", ", threshold=12)

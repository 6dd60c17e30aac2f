"""What a run shows of itself: to a callback, and as a bar."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from typing import Any

from noisyport._text import printable
from noisyport.portfolio import Portfolio
from noisyport.result import Result

REDRAW = 0.1  # seconds
# A narrow terminal cuts the line at its end, so the times come last.
LAYOUT = "{percentage:3.0f}%|{bar}| {n:,}/{total:,}{postfix} [{elapsed}<{remaining}]"


class Progress:
    """What a callback is given: a live view of the run.

    >>> import noisyport
    >>> def enough(progress):
    ...     if progress.nfev == 20:
    ...         progress.finish(samples=5)
    >>> noisyport.minimize(sum, bounds=[(0, 1)], budget=1000, seed=0, callback=enough).nfev
    25
    """

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio

    @property
    def nfev(self) -> int:
        """Finished evaluations, with those of a resumed journal."""
        return self._portfolio.nfev

    @property
    def budget(self) -> int | None:
        """The most evaluations that the run will make."""
        return self._portfolio.budget

    @property
    def failures(self) -> int:
        """How many evaluations gave no finite value."""
        return self._portfolio._status().failures

    @property
    def x(self) -> Any:
        """The current recommendation."""
        return self._portfolio.recommend()

    @property
    def solver(self) -> str:
        """The leader's name."""
        return self._portfolio._status().leader

    @property
    def estimate(self) -> float:
        """A rough value near `x`: the median of a recent batch of the leader's, or NaN."""
        return self._portfolio._status().estimate

    def result(self) -> Result:
        """The result so far. It has no estimate until the final evaluations begin."""
        return self._portfolio.result()

    def finish(self, samples: int | None = None) -> None:
        """End the search, and spend a few more evaluations on the final estimate of `x`."""
        status = self._portfolio._status()
        left = (self.budget or 0) - status.used
        if self.budget and left > 0 and not status.estimating:
            wanted = self._portfolio._engine.final_to_finish() if samples is None else samples
            self._portfolio.finish(min(wanted, left))


class Watcher:
    """Called after each tell. It returns whether the callback wants the run to stop."""

    def __init__(
        self,
        portfolio: Portfolio,
        progress: bool | None,
        callback: Callable[[Progress], Any] | None,
    ) -> None:
        self._view, self._callback = Progress(portfolio), callback
        self._bar: Any = None
        self._next = 0.0
        if progress is None:
            progress = hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
        if progress:
            from tqdm import tqdm

            self._bar = tqdm(
                total=max(portfolio.budget or 0, portfolio.nfev),
                initial=portfolio.nfev,
                bar_format=LAYOUT,
                dynamic_ncols=True,
                mininterval=0,
                miniters=0,
                smoothing=0,
            )
            self._draw()
        self.active = bool(progress) or callback is not None

    def __call__(self) -> bool:
        if self._bar is not None and (now := time.monotonic()) >= self._next:
            self._next = now + REDRAW
            self._draw()
        try:
            return self._callback is not None and bool(self._callback(self._view))
        except StopIteration:
            return True

    def _draw(self, result: Result | None = None) -> None:
        view = self._view
        value = "pending" if math.isnan(view.estimate) else f"{view.estimate:.4g}"
        if isinstance(result, Result) and result.samples > 1:
            value = f"{result.fun:.4g} ± {result.stderr:.2g}"
        parts = [f"leader {printable(view.solver)}", f"estimate {value}"]
        parts = (
            [] if hasattr(view._portfolio._engine, "objectives") else parts
        )  # a front has neither
        parts += [f"{view.failures:,} failed"] if view.failures else []
        self._bar.total = max(view.budget or 0, view.nfev)  # a journal may hold more
        self._bar.set_postfix_str(", ".join(parts), refresh=False)
        self._bar.update(view.nfev - self._bar.n)

    def close(self, result: Result | None) -> None:
        if self._bar is not None:
            self._draw(result)
            self._bar.close()

"""Keeps one Gaussian process up to date with a run's evidence, and moves its window."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from noisyport.models.evidence import Evidence
from noisyport.models.gaussian.window import Domain, Window
from noisyport.models.rare import failed

if TYPE_CHECKING:
    from noisyport.models.gaussian.fit import Fit

MEMORY = 150  # rows that the hyperparameters are fitted to, which costs the cube of this
ROWS = 10  # times that, in a fit
FAR = 1.5  # widths beyond the window, where points would only distort the trend
EDGE = 0.1  # of the window's width: a best point this near an open side may lie beyond it
FLAT = 2.0  # deviations of the noise: a window in which f varies by less shows nothing


class Surface:
    """A Gaussian process over the `evidence`, for a `domain` such as a solver's `Context`.

    It models a window, which is the whole box unless that is open or far wider than a step. Every
    cost is capped by a count, and a fit is made only when one is asked for. Under loud noise it
    expects the lowest values in the middle, unless it is `neutral`, as one that explains must be.
    """

    def __init__(
        self, domain: Domain, evidence: Evidence, memory: int = MEMORY, neutral: bool = False
    ) -> None:
        self._neutral = neutral
        self._domain, self._evidence, self._memory = domain, evidence, memory
        self._window = Window.about(domain, domain.start, domain.width)
        self._fit: Fit | None = None
        self._last: Fit | None = None  # which the next fit starts from
        self._fitted_at = -1  # the evidence's count

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The window's lower and upper corner."""
        return self._window.low, self._window.high

    def fit(self) -> Fit | None:
        """The fit to all the evidence so far, or None until three values have come and differ."""
        if self._fitted_at != self._evidence.count:
            self._fitted_at, self._fit = self._evidence.count, self._refit()
            self._last = self._fit or self._last
        return self._fit

    def _refit(self) -> Fit | None:
        from noisyport.models.gaussian.fit import Data, Fit  # SciPy is slow to import

        evidence, window, last = self._evidence, self._window, self._last
        rows, rare = evidence.rows(), evidence.rare_values().size
        near, bad = window.outside(rows.points) <= FAR, failed(rows, rare > 0)
        good, failures = rows.take(near & ~bad), rows.points[near & bad]
        if len(good.ids) < 3:
            return None
        # While there is room, repeats stay apart, since they tell noise from a narrow well.
        if good.seeds.max() < 0 and (evidence.exact or len(good.ids) > self._memory):
            good = good.pooled()
        if (excess := len(good.ids) - ROWS * self._memory) > 0:
            worth = np.where(np.arange(len(good.ids)) < self._memory, np.inf, good.counts)
            good = good.take(np.sort(np.argsort(worth, kind="stable")[excess:]))
        if len(good.ids) < 3 or not np.ptp(good.values):
            return None
        # Failures are thinned as the successes are, which keeps their rate.
        share = min(2 * self._memory, len(good.ids)) / np.count_nonzero(near & ~bad)
        failures = failures[-min(math.ceil(share * len(failures)), self._memory) :]
        data = Data(good, failures, evidence.count, evidence.exact, rare, self._neutral)
        if last is None and len(good.ids) > self._memory:  # a first fit shows what can be pooled
            last = Fit(window, data._replace(total=data.total // 2), self._memory, None)
        return Fit(window, data, self._memory, last)

    def move(self, x: np.ndarray, width: np.ndarray) -> None:
        """Model the part about `x` for steps of this `width`, unless the window holds it well."""
        window, old = Window.about(self._domain, x, width), self._window
        ratios = window.width / old.width
        if old.outside(x) > 1e-9 or ratios.min() < 0.6 or ratios.max() > 2:
            self._window, self._last, self._fitted_at = window, None, -1

    def grow(self) -> None:
        """Double the window on each open side that the best point is at, and clearly gains from.

        A window that shows nothing but noise is doubled on every side.
        """
        window, domain = self._window, self._domain
        opened = np.array([window.low > domain.lower, window.high < domain.upper])
        if not opened.any() or window.width.max() > 1e9:
            return
        fit = self.fit()
        if fit is None or fit.range < FLAT * math.sqrt(fit.noise()):
            sides = opened / 2
        else:
            at_edge = (
                np.array([fit.best - window.low, window.high - fit.best]) < EDGE * window.width
            )
            sides, middle = opened & at_edge, window.low + window.width / 2
            pulled = np.where(np.eye(len(middle), dtype=bool), middle, fit.best)
            gains = fit.mean(pulled) - fit.mean(fit.best[None])
            sides = sides & (gains > max(math.sqrt(fit.noise()), 0.02))
        if sides.any():
            self._window, self._fitted_at = window.widened(*(sides * window.width)), -1

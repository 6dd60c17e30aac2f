"""What the evaluations in a window say of the objective.

Each fit starts from the one before, which tells it how high each point lies, how far the noise
reaches and which values are wild.

The aim is the lowest mean. So the warp stays linear as far as the noise of the good points reaches,
and wild values count for less only while they fall on both sides alike.
"""

from __future__ import annotations

import copy
import dataclasses
from typing import Any, NamedTuple

import numpy as np

from noisyport.models.gaussian.answer import answer
from noisyport.models.gaussian.likelihood import JITTER, Hyperparameters, Likelihood
from noisyport.models.gaussian.posterior import Posterior, Prediction
from noisyport.models.gaussian.risk import Risk
from noisyport.models.gaussian.sites import gathered, some_groups, spread_sites
from noisyport.models.gaussian.warp import Warp
from noisyport.models.gaussian.window import Window
from noisyport.models.order import quantile
from noisyport.models.rows import Rows

KNEE = 0.4  # the share of the values that are never compressed
NOISE_REACH = 3.0  # in deviations of the noise, or in sizes of its rare values
WILD = 2.3  # deviations, beyond which a value's pull on the fit falls
# The hyperparameters are refitted when the evaluations have grown by a factor between these. It
# rises with their number, since each refit then costs more and changes less.
REFIT, RAREST_REFIT = 1.2, 2.0
STEPS, FIRST_STEPS = 14, 30  # of a refit that starts from the last one, and from the prior
# A fit magnifies rounding errors, so the units of f would change a run's path. It is therefore
# given points, values and weights that are rounded to these grains.
FINE, COARSE = 2.0**-16, 2.0**-7
# Where noise drowns the values, a corner is the worst guess. So the prior mean rises towards the
# window's edges, by this many deviations of the noise. On games that cuts the regret to a third if
# the optimum is inside, and adds half if most of it is on the bounds. With little noise it is idle.
RISE = 0.3
SQUARE_DEVIATION = 0.075  # of u^2, for u anywhere in the window
QUADRATIC_FROM = 25  # points; fewer seldom tell a narrow, slanting valley from noise


class Data(NamedTuple):
    """`rows` succeeded, with values that are not all equal. The points of `failures` did not."""

    rows: Rows
    failures: np.ndarray
    total: int  # of the run's evaluations
    exact: bool
    rare: float  # the size of the rare values that fall on one side, or 0
    neutral: bool  # whether the prior mean is level


class Fit:
    """Points are in standard coordinates. Means and variances are of f, until `value` maps them.

    Attributes:
        best: The point to recommend.
        bottom: The minimum of the mean near it.
        ranked: The evaluated points that span f, best first.
        lengths: How far each coordinate must move to change f much.
    """

    best: np.ndarray
    _posterior: Posterior
    _theta: np.ndarray
    _hyper: Hyperparameters
    _due: float  # the run's evaluations at which the hyperparameters are next refitted
    _rare: float
    _middle: float  # of the warped values, which are modelled less this and over their spread
    _spread: float

    def __init__(self, window: Window, data: Data, memory: int, last: Fit | None) -> None:
        """The hyperparameters are fitted to `memory` rows, and f is spanned by twice as many."""
        self.window, self.exact, self.failures = window, data.exact, data.failures
        rows, sites = data.rows, np.arange(len(data.rows.ids))
        self._count, self._paired = data.total, len(np.unique(rows.seeds)) < len(sites)
        mean = None if last is None else last.mean(rows.points)
        if len(sites) > memory:
            centre = rows.points[rows.values.argmin()] if last is None else last.best
            lengths = window.width if last is None else last.lengths
            sites = spread_sites((rows.points - centre) / lengths, 2 * memory)
        self._learn(data, sites[:memory], mean, last)
        self._condition(self._likelihood(rows, mean, data.rare, last), sites, data.neutral)

        spanning = rows.points[sites]
        tried = window.inward(np.vstack([spanning, data.failures]))
        self._risk = Risk(tried, np.arange(len(tried)) >= len(sites))
        fitted = self.mean(spanning)
        self._lowest, self.range = float(fitted.min()), float(np.ptp(fitted))
        self.ranked = spanning[np.lexsort((fitted, self._risk.too_high(tried[: len(sites)])))]
        found = answer(
            self._posterior, window, self._risk, self.ranked, last.best if last else None
        )
        self.bottom, self.best = found

    def mean(self, points: np.ndarray) -> np.ndarray:
        return self._posterior.mean(self.window.inward(points))

    def predict(self, points: np.ndarray) -> Prediction:
        """Its `mean` and `variance` are those of f at each point."""
        return self._posterior.predict(self.window.inward(points))

    def covariance(self, one: Prediction, other: Prediction) -> np.ndarray:
        return self._posterior.covariance(one, other)

    def noise(self, mean: np.ndarray | float = -np.inf) -> np.ndarray:
        """The variance of one evaluation where f is `mean`, less what shared seeds cancel."""
        return self._quiet + self._hyper.growth * np.maximum(mean - self._lowest, 0) ** 2

    def risk(self, points: np.ndarray) -> np.ndarray:
        """The chance that an evaluation fails, or 0 if that is the same everywhere."""
        return self._risk(self.window.inward(points))

    def value(self, f: np.ndarray | float) -> np.ndarray:
        """f in the unit of the evidence."""
        return self._warp.inverse(self._middle + self._spread * np.asarray(f))

    def expecting(self, points: np.ndarray, repeats: int) -> Fit:
        """What it would be if each point gave just what it predicts: the same mean, but surer."""
        fit = copy.copy(self)
        fit._posterior = self._posterior.expecting(
            self.window.inward(points), self._quiet / repeats
        )
        return fit

    def _learn(
        self, data: Data, sites: np.ndarray, mean: np.ndarray | None, last: Fit | None
    ) -> None:
        """Set the warp and the hyperparameters. Those are kept until the evidence has grown."""
        rows, self._warp = data.rows, self._first_warp(data, last)
        refit = last is None or data.total >= last._due or data.exact != last.exact
        refit = refit or bool(last and abs(data.rare) > 2 * abs(last._rare))
        self._rare, summarised = data.rare, len(sites) < len(rows.ids)
        if last and not refit:
            self._theta, self._hyper, self._due = last._theta, last._hyper, last._due
            if summarised:  # the hyperparameters hold in the units of the summary
                self._warp, self._middle, self._spread = last._warp, last._middle, last._spread
                return
        else:
            if summarised:
                rows = self._summary(rows, sites, mean, last)
                mean = None if last is None else last.mean(rows.points)
            likelihood = _rounded(self._likelihood(rows, mean, data.rare, last))
            stale = last is None or data.total > RAREST_REFIT * last._count
            self._theta = _most_probable(likelihood, None if stale or not last else last._theta)
            growth = REFIT + (RAREST_REFIT - REFIT) * min(data.total / 200, 1) ** 2
            self._hyper, self._due = likelihood.hyperparameters(self._theta), growth * data.total
        self._warp = Warp(self._warp.knee, self._warp.unit, self._hyper.bend)
        warped = self._warp(rows.values)
        self._middle, self._spread = float(warped.mean()), float(warped.std())

    def _summary(
        self, rows: Rows, sites: np.ndarray, mean: np.ndarray | None, last: Fit | None
    ) -> Rows:
        """About as many rows as `sites`, to fit the hyperparameters to."""
        if self._paired:
            misses = None
            if self._rare and last and mean is not None:
                misses = rows.values - last.value(mean)
            few = rows.take(some_groups(rows.seeds, len(sites), misses))
        elif last is None or mean is None:
            few = rows.take(sites)
        else:
            u, noise = last.window.inward(rows.points), float(last.noise())
            few = gathered(rows, u, sites, last._hyper.kernel, last.value(mean), noise)
        if np.ptp(few.values):
            return few
        return rows.take(np.unique([*sites, rows.values.argmin(), rows.values.argmax()]))

    def _first_warp(self, data: Data, last: Fit | None) -> Warp:
        values = data.rows.values
        knee, lowest = quantile(values, KNEE), values.min()
        usual = max(quantile(values, 0.75), quantile(values[:10], 0.5))
        unit = float(usual - lowest or values[values > lowest].min() - lowest)
        knee += NOISE_REACH * max(data.rare, 0)
        if last is None:
            return Warp(knee, unit, 1.0)
        reach = NOISE_REACH * np.sqrt(last._quiet + self._paired * last._hyper.shared)
        noisy = last._warp.knee + last._warp.unit * (
            last._middle + last._spread * (last._lowest + reach)
        )
        # Luck reaches as far above the bottom as it has been seen to reach below it.
        mirrored = 2 * float(last.value(last._lowest)) - lowest
        height = _to(COARSE, min((max(knee, noisy, mirrored) - lowest) / unit, 1e100))
        return Warp(lowest + unit * height, unit, last._hyper.bend)

    def _likelihood(
        self, rows: Rows, mean: np.ndarray | None, rare: float, last: Fit | None
    ) -> Likelihood:
        """`mean` is the `last` fit's at the rows."""
        values, warp, level = rows.values, self._warp, 1 / rows.counts
        heights = np.zeros(len(values))
        if last is not None and mean is not None:
            heights = np.maximum(mean - last._lowest, 0)
            if (
                not (self.exact or self._paired or rare)
                and len(np.unique(values)) > len(values) / 2
            ):
                missed = (last._warp(values) - last._middle) / last._spread - mean
                wildness = missed**2 * rows.counts / (WILD**2 * last.noise(mean))
                old = rows.ids < last._count  # a surprise that it has yet to fit may be real
                _, labels, repeats = np.unique(rows.keys, return_inverse=True, return_counts=True)
                apart = missed - (np.bincount(labels, missed) / repeats)[labels]
                borne_out = (repeats[labels] * rows.counts > 1) & (apart**2 < missed**2 / 4)
                doubted = old & np.isnan(rows.errors) & ~borne_out
                level = level * np.where(doubted, np.maximum(wildness, 1), 1)
        told = (_floored(rows.errors) / warp.unit * warp.slope(values) / warp(values).std()) ** 2
        u, groups = self.window.inward(rows.points), rows.seeds if self._paired else None
        level, heights = _to(COARSE, np.log(level)), _to(COARSE, heights)
        noises = np.exp(level), heights**2 / rows.counts, _to(FINE, told**0.5) ** 2
        return Likelihood(u, values, warp, *noises, groups, self.window.parameter, self.exact)

    def _rise(self) -> np.ndarray:
        """The prior mean's curvature along each coordinate."""
        weights = self._hyper.kernel.lengths**-2 * ~self.window.unordered
        loudness = min(self._hyper.level, 1) ** 0.5
        return RISE * loudness * weights / (SQUARE_DEVIATION * np.linalg.norm(weights) or 1)

    def _condition(self, likelihood: Likelihood, sites: np.ndarray, neutral: bool) -> None:
        hyper, u, groups = self._hyper, likelihood.points, likelihood.groups
        y = (self._warp(likelihood.values) - self._middle) / self._spread
        noise, rise = likelihood.noise(hyper), self._rise() * (not neutral)
        given = hyper.kernel, u, y - u**2 @ rise, noise, groups, hyper.shared
        exact = len(sites) == len(y)
        posterior = Posterior.given(*given) if exact else Posterior.through(sites, *given)
        self._posterior = dataclasses.replace(posterior, rise=rise)
        self.lengths: np.ndarray = hyper.kernel.lengths * self.window.width
        good = y <= np.median(y)
        told = float(np.median((likelihood.told / likelihood.level)[good]))
        self._quiet: float = hyper.level + hyper.told * told + JITTER  # the noise at the bottom


def _most_probable(likelihood: Likelihood, last: np.ndarray | None) -> np.ndarray:
    fits = [
        likelihood.improve(*((likelihood.usual(), FIRST_STEPS) if last is None else (last, STEPS)))
    ]
    if last is not None and len(likelihood.points) >= QUADRATIC_FROM:
        fits.append(likelihood.improve(likelihood.quadratic(), STEPS))
    return min(fits, key=lambda fit: fit[1])[0]


def _to(grain: float, numbers: Any) -> Any:
    return np.round(numbers / grain) * grain


def _rounded(likelihood: Likelihood) -> Likelihood:
    warp = likelihood.warp
    values = _to(FINE, (likelihood.values - warp.knee) / warp.unit)
    points, warp = _to(FINE, likelihood.points), Warp(0.0, 1.0, warp.bend)
    return dataclasses.replace(likelihood, points=points, values=values, warp=warp)


def _floored(errors: np.ndarray) -> np.ndarray:
    """Told errors, or 0. They are estimates, so the smallest are likely too small."""
    known = np.isfinite(errors)
    if not known.any():
        return np.zeros(len(errors))
    return np.where(known, np.maximum(errors, np.quantile(errors[known], 0.25)), 0)

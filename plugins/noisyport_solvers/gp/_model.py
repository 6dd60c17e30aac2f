"""What the evaluations in a window say of the objective, and the best point by that account.

Each model starts from the one before, which tells it how high each point lies, how far the noise
reaches and which values are wild. It draws no random numbers.

The aim is the lowest mean. So the warp stays linear as far as the noise of the good points reaches,
and wild values count for less only while they fall on both sides alike.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize

from noisyport_solvers.gp._likelihood import JITTER, Hyperparameters, Likelihood
from noisyport_solvers.gp._posterior import Posterior
from noisyport_solvers.gp._record import Rows
from noisyport_solvers.gp._risk import Risk
from noisyport_solvers.gp._warp import Warp
from noisyport_solvers.gp._window import Window

# Users put bounds about where they expect the optimum. So the prior mean is a shallow bowl, in the
# parameters that matter, which accounts for this share of the values' deviation.
RISE = 0.3
SQUARE_DEVIATION = 180**-0.5  # of x^2, for x uniform in the window
KNEE = 0.4  # the share of the values that are never compressed
NOISE_REACH = 3.0  # in deviations
WILD = 2.3  # deviations, beyond which a value's pull on the fit falls
SHOCKS = 3  # values beyond the noise's reach, all but a few on one side, show that it is skewed
REFIT = 6  # the hyperparameters are refitted when the evaluations have grown by 1 in this many
STEPS, FIRST_STEPS = 14, 30  # of a fit that starts from the last one, and from the prior
QUADRATIC_FROM = 25  # points; fewer seldom tell a narrow, slanting valley from noise
CAUTION = 2.0  # deviations of f that count against a point that may be recommended
SITES = 5  # the best evaluated points, from which the recommendation is sought
TOLERATED_RISK = 0.15  # above that of the safest point


class Model:
    """`rows` succeeded, with values that are not all equal. The points of `failures` did not."""

    def __init__(
        self, window: Window, rows: Rows, failures: np.ndarray, exact: bool, last: Model | None
    ) -> None:
        self.window, self.exact = window, exact
        self.points, self.failures = window.inward(rows.points), window.inward(failures)
        self.newest = float(rows.numbers.max())
        likelihood = self._likelihood(rows, last)
        self._fit(likelihood, last)

        self.hyper = hyper = Hyperparameters.from_logarithms(self.theta, len(window.low))
        self.warp = Warp(likelihood.knee, likelihood.unit, hyper.bend)
        y = self.warp(rows.values)
        self.middle, self.spread = float(y.mean()), float(y.std())
        sites = hyper.kernel.sites(self.points, likelihood.functions)
        covariance = hyper.kernel(sites, sites)
        factor = likelihood.factor(covariance.copy(), hyper)
        self.posterior = Posterior.given(
            hyper.kernel,
            sites,
            factor,
            (y - self.middle) / self.spread - likelihood.trend,
            likelihood.rise,
        )
        self.fitted = covariance @ self.posterior.weights + likelihood.trend
        self.lowest = float(self.fitted.min())
        good = self.fitted <= np.median(self.fitted)
        told = float(np.median((likelihood.told * rows.counts)[good]))
        self.quiet = hyper.level + hyper.told * told + JITTER  # the noise's variance at the bottom

        tried = np.vstack([self.points, self.failures])
        self.risk = Risk(tried, np.arange(len(tried)) >= len(rows))
        self._choose(rows, last)

    def noise(self, mean: np.ndarray) -> np.ndarray:
        """The variance of one evaluation where f is `mean`, less what shared seeds cancel."""
        return self.quiet + self.hyper.growth * np.maximum(mean - self.lowest, 0) ** 2

    def value(self, f: np.ndarray) -> np.ndarray:
        """f in the objective's units."""
        return self.warp.inverse(self.middle + self.spread * f)

    def _likelihood(self, rows: Rows, last: Model | None) -> Likelihood:
        values, ordered = rows.values, np.sort(rows.values)
        knee = float(ordered[int(KNEE * len(rows))])
        first = np.sort(values[np.argsort(rows.numbers)[:10]])
        usual = max(ordered[3 * len(rows) // 4], first[len(first) // 2])
        unit = float(usual - ordered[0] or ordered[ordered > ordered[0]][0] - ordered[0])
        heights, level = np.zeros(len(rows)), 1 / rows.counts
        same = rows.groups[:, None] == rows.groups
        paired = same.sum() > len(rows)
        if last is not None:
            mean = last.posterior.mean(last.window.inward(rows.points))
            heights = np.maximum(mean - last.lowest, 0)
            reach = NOISE_REACH * np.sqrt(last.quiet + paired * last.hyper.shared)
            knee = max(
                knee,
                last.warp.knee
                + last.warp.unit * (last.middle + last.spread * (last.lowest + reach)),
            )
            old = rows.numbers <= last.newest  # a surprise that it has yet to fit may be real
            if not self.exact and not paired and old.any():
                good = old & (mean <= np.median(mean[old]))
                shocks = _one_sided((values - last.value(mean))[good])
                if shocks.any():
                    knee = max(knee, float(values[good][shocks].max()))
                elif len(np.unique(values)) > len(rows) / 2:
                    missed = (last.warp(values) - last.middle) / last.spread - mean
                    wildness = missed**2 * rows.counts / (WILD**2 * last.noise(mean))
                    level = level * np.where(
                        old & np.isnan(rows.errors), np.maximum(wildness, 1), 1
                    )
        warp = Warp(knee, unit, last.hyper.bend if last else 1.0)
        told = (_floored(rows.errors) / unit * warp.slope(values) / warp(values).std()) ** 2
        shared = same / np.sqrt(rows.counts[:, None] * rows.counts) if paired else None
        rise = (last.hyper.kernel.lengths**-2 if last else 1.0) * ~self.window.unordered
        rise = RISE * rise / (SQUARE_DEVIATION * np.linalg.norm(rise) or 1)
        growth = heights**2 / rows.counts
        return Likelihood(
            self.points,
            values,
            knee,
            unit,
            level,
            growth,
            told,
            shared,
            self.window.size,
            self.exact,
            rise,
        )

    def _fit(self, likelihood: Likelihood, last: Model | None) -> None:
        self.theta: np.ndarray
        self.due: float = self.newest + 1 + min(self.newest, len(self.points)) // REFIT
        if last is None or self.newest > 2 * last.newest:
            self.theta = likelihood.improve(likelihood.usual(), FIRST_STEPS)[0]
        elif self.newest >= last.due or self.exact != last.exact:
            starts = [last.theta]
            if len(self.points) >= QUADRATIC_FROM:
                starts.append(likelihood.quadratic())
            fits = [likelihood.improve(start, STEPS) for start in starts]
            self.theta = min(fits, key=lambda fit: fit[1])[0]
        else:
            self.theta, self.due = last.theta, last.due

    def _choose(self, rows: Rows, last: Model | None) -> None:
        """Set `bottom`, the mean's minimum near the best evaluated point, and `best`, which lies as
        far towards it, from one of the best points or their mean, as the evidence bears out.
        """
        window, kernel, risks = self.window, self.hyper.kernel, self.risk(self.points)
        tolerated = risks.min() + TOLERATED_RISK
        self.ranking = np.lexsort((self.fitted, risks > tolerated))
        site = window.snap(self.points[self.ranking[:1]])[0]
        mean = kernel.expansion(self.posterior.sites, self.posterior.weights, self.posterior.rise)
        reach = np.where(window.unordered, 0, np.minimum(kernel.lengths, 1) / 2)
        low, high = (
            np.maximum(site - reach, np.minimum(site, -0.5)),
            np.minimum(site + reach, np.maximum(site, 0.5)),
        )
        starts = [site] if last is None else [site, np.clip(window.inward(last.x), low, high)]
        found = minimize(
            mean,
            min(starts, key=lambda u: mean(u)[0]),
            jac=True,
            method="L-BFGS-B",
            bounds=np.column_stack([low, high]),
            options={"maxfun": 12, "maxiter": 12},
        )
        ranked = self.points[self.ranking]
        sites = np.vstack([ranked[:SITES], *(ranked[: k * SITES].mean(axis=0) for k in (1, 3))])
        paths = sites[:, None] + np.linspace(0, 1, 6)[:, None] * (found.x - sites[:, None])
        points = window.snap(paths.reshape(-1, len(site)))
        means, variances, *_ = self.posterior.predict(points)
        unsafe = self.risk(points) > tolerated
        self.bottom = points[np.lexsort((means, unsafe))[0]]
        self.best = points[np.lexsort((means + CAUTION * np.sqrt(variances), unsafe))[0]]
        self.x: np.ndarray = window.outward(self.best)


def _one_sided(residuals: np.ndarray) -> np.ndarray:
    """Which residuals lie far out, if those are on one side too often for chance."""
    residuals = residuals - np.median(residuals)
    far = np.abs(residuals) > NOISE_REACH * np.median(np.abs(residuals)) / 0.6745
    fewer, more = sorted([(far & (residuals > 0)).sum(), (far & (residuals < 0)).sum()])
    return far & (more >= SHOCKS * (1 + fewer))


def _floored(errors: np.ndarray) -> np.ndarray:
    """Told errors, or 0. They are estimates, so the smallest are likely too small."""
    known = np.isfinite(errors)
    if not known.any():
        return np.zeros(len(errors))
    return np.where(known, np.maximum(errors, np.quantile(errors[known], 0.25)), 0)

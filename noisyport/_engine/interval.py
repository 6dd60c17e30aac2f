"""The mean of fresh evaluations and its 95% interval, for the objective or for a constraint.

Under symmetric noise the interval is Student's. Otherwise a small sample has usually missed the
values that matter most, and looks both lower and tighter than it should. Each end of the interval
then supposes that the next value would have been as far out on that side as the noise reaches, and
is a quantile of the mean of those n + 1 values under uniformly random weights. That is the bound
of Gaffke, "Three test statistics for a nonparametric one-sided hypothesis on the mean of a
nonnegative variable". For outcomes of 0 and 1 it is Clopper and Pearson's exact interval.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from noisyport.models.noise import Noise

LEVEL = 0.975  # of each end
SHORT = 60  # evaluations; fewer miss a value that comes once in 20 in over 5% of runs


class Estimate(NamedTuple):
    """A mean, as fresh evaluations give it. `caution` says why not to trust the interval."""

    value: float = math.nan
    stderr: float = math.nan
    interval: tuple[float, float] = (-math.inf, math.inf)
    samples: int = 0
    caution: str | None = None

    def signed(self, sign: float) -> Estimate:
        """The estimate of `sign` times the values, with no negative zero."""
        low, high = sorted(sign * end + 0.0 for end in self.interval)
        return self._replace(value=sign * self.value + 0.0, interval=(low, high))


def estimate(values: np.ndarray, errors: np.ndarray | None, noise: Noise) -> Estimate:
    """From the fresh `values` of one point, their told `errors`, and the noise that the run saw."""
    good = np.isfinite(values)
    if not good.any():
        return Estimate()
    values = values[good]
    told = errors[good] if errors is not None and np.all(errors[good] > 0) else None
    found = _student(values, told)
    # Values with unequal errors are not draws from one distribution.
    if (told is None or told.min() == told.max()) and (reach := noise.reach(values)):
        student, found = found, _within(found, values, *reach)
        if noise.kind == "skewed":  # the long side's reach is only what has been seen so far
            (low, high), long_above = found.interval, noise.high > -noise.low
            low = low if long_above else min(low, student.interval[0])
            high = max(high, student.interval[1]) if long_above else high
            found = found._replace(interval=(low, high))
    return found._replace(caution=_caution(found, noise, len(good) - len(values)))


def _student(values: np.ndarray, told: np.ndarray | None) -> Estimate:
    from scipy.special import ndtri, stdtrit

    count, first = len(values), float(values[0])
    if count == 1:
        stderr = math.nan if told is None else float(told[0])
        margin = math.inf if told is None else float(ndtri(LEVEL)) * stderr
        return Estimate(first, stderr, (first - margin, first + margin), 1)
    size = float(np.abs(values - first).max()) or 1.0
    scaled = (values - first) / size
    # Told errors set the weights, but the scatter sets the error bar, in case they are too small.
    weights = np.ones(count) if told is None else (told.min() / told) ** 2
    mean = float(np.average(scaled, weights=weights))
    stderr = size * math.sqrt(np.average((scaled - mean) ** 2, weights=weights) / (count - 1))
    value, margin = first + size * mean, float(stdtrit(count - 1, LEVEL)) * stderr
    return Estimate(value, stderr, (value - margin, value + margin), count)


def _within(found: Estimate, values: np.ndarray, low: float, high: float) -> Estimate:
    """The estimate again, for noise that reaches from `low` to `high`."""
    span = high - low
    if not 0 < span < math.inf:
        return found
    shares = (values - low) / span
    lower = max(high - span * _upper_end(1 - shares), low) if shares.any() else low
    upper = min(low + span * _upper_end(shares), high)
    value = min(max(found.value, low), high)  # which rounding may have left
    # Half a value at each end keeps the standard error from 0, as Jeffreys's prior does.
    spread = np.cov([*shares, 0, 1], aweights=[*np.ones_like(shares), 0.5, 0.5], ddof=0)
    stderr = max(found.stderr, span * math.sqrt(spread / (len(shares) + 2)))
    interval = min(lower, value), max(upper, value)
    return found._replace(value=value, stderr=stderr, interval=interval)


def _upper_end(shares: np.ndarray) -> float:
    """Gaffke's bound for values in [0, 1], from the beta distribution with the same two moments."""
    from scipy.special import betaincinv

    least = float(shares.min())
    if least == 1:
        return 1.0
    padded = np.append((shares - least) / (1 - least), 1.0)
    mean, variance = padded.mean(), padded.var() / (len(padded) + 1)
    size = mean * (1 - mean) / variance - 1
    return least + (1 - least) * float(betaincinv(mean * size, (1 - mean) * size, LEVEL))


def _caution(found: Estimate, noise: Noise, failed: int) -> str | None:
    samples = found.samples
    if failed:
        return (
            f"{failed:,} of the {failed + samples:,} fresh evaluations failed, and the interval "
            "is for the mean of those that succeed."
        )
    if noise.kind == "outcomes":
        if noise.guessed:
            return "Every value of the run was the same, so the range of the outcomes is a guess."
        return None
    if noise.kind == "skewed" and samples < noise.samples_needed:
        return (
            "The noise is skewed. The interval allows for the tail that the run saw, but a longer "
            f"one would put the mean outside it. final={noise.samples_needed} would measure it."
        )
    if noise.kind == "other" and found.stderr == 0:
        return "The fresh values were all the same, though the run saw noise at other points."
    if noise.shown < SHORT and samples > 1:
        return (
            "The run has seen too little of the noise to know its shape. The interval holds only "
            "if there is no rare, large value."
        )
    return None

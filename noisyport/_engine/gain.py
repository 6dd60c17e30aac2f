"""The answer's gain over a baseline, from fresh evaluations of both.

Under symmetric noise the interval is Welch's, or Student's for the differences where the two shared
their seeds. Otherwise each mean has an interval of its own that allows for values not yet seen, and
their margins are combined as by Zou and Donner, "Construction of confidence limits about effect
measures: a general approach".
"""

from __future__ import annotations

import math

import numpy as np

from noisyport._engine.events import FinalSamples
from noisyport._engine.interval import LEVEL, Estimate, estimate
from noisyport.models.noise import Noise
from noisyport.models.order import level_and_spread
from noisyport.result import Gain

SYMMETRIC = Noise("other")


def pairs(answer: FinalSamples, baseline: FinalSamples) -> tuple[np.ndarray, np.ndarray]:
    """The rows of each that shared a seed with the other, where both succeeded."""
    if answer.seeds is None or baseline.seeds is None:
        return np.zeros(0, dtype=int), np.zeros(0, dtype=int)
    _, ours, theirs = np.intersect1d(answer.seeds, baseline.seeds, return_indices=True)
    good = np.isfinite(answer.values[ours]) & np.isfinite(baseline.values[theirs])
    return ours[good], theirs[good]


def as_gain(difference: Estimate, baseline: float, failures: int) -> Gain:
    value, stderr, interval, samples, _ = difference.signed(1)
    return Gain(value, stderr, interval, baseline + 0.0, samples, failures)


def gain(answer: FinalSamples, baseline: FinalSamples, sign: float, noise: Noise) -> Gain:
    """`noise` is that of `sign` times the values, about the answer."""
    a, b = sign * answer.values, sign * baseline.values
    failures = int(np.count_nonzero(~np.isfinite(b)))
    ours, theirs = pairs(answer, baseline)
    if ours.size:
        a, b, errors = a[ours], b[theirs], (None, None)
    else:
        errors = answer.stderr, baseline.stderr  # type: ignore[assignment]
    own, other = estimate(a, errors[0], noise), estimate(b, errors[1], _louder(noise, a, b))
    if not (own.samples and other.samples):
        return as_gain(Estimate(), sign * other.value, failures)
    if ours.size and noise.kind != "outcomes":
        found = estimate(b - a, None, SYMMETRIC)
        if noise.kind == "skewed" and found.stderr > 0:
            found = _widened(found, (own, a), (other, b))
    elif noise.kind in ("outcomes", "skewed"):
        found = _combined(own, other, _correlation(a, b) if ours.size else 0.0)
    else:
        found = _welch(own, other)
    return as_gain(found, sign * other.value, failures)


def _louder(noise: Noise, answer: np.ndarray, baseline: np.ndarray) -> Noise:
    """The noise at the baseline, whose tail is taken to grow as the bulk of its values does."""
    good = [values[np.isfinite(values)] for values in (answer, baseline)]
    if noise.kind != "skewed" or min(map(len, good)) < 2:
        return noise
    ours, theirs = (level_and_spread(values)[1] for values in good)
    factor = max(theirs / ours, 1) if ours else 1.0
    return noise._replace(low=factor * noise.low, high=factor * noise.high)


def _welch(own: Estimate, other: Estimate) -> Estimate:
    from scipy.special import stdtrit

    value, stderr = other.value - own.value, math.hypot(own.stderr, other.stderr)
    samples = min(own.samples, other.samples)
    if samples < 2 or not stderr:
        return _combined(own, other, 0.0)
    freedom = 1 / sum((each.stderr / stderr) ** 4 / (each.samples - 1) for each in (own, other))
    margin = float(stdtrit(freedom, LEVEL)) * stderr
    return Estimate(value, stderr, (value - margin, value + margin), samples)


def _margins(found: Estimate) -> tuple[float, float]:
    return found.value - found.interval[0], found.interval[1] - found.value


def _combined(own: Estimate, other: Estimate, correlation: float) -> Estimate:
    def joint(one: float, two: float) -> float:
        shared = math.sqrt(2 - 2 * correlation) * math.sqrt(one) * math.sqrt(two)
        return math.inf if math.inf in (one, two) else math.hypot(one - two, shared)

    (own_below, own_above), (below, above) = _margins(own), _margins(other)
    value = other.value - own.value
    interval = value - joint(below, own_above), value + joint(above, own_below)
    samples = min(own.samples, other.samples)
    return Estimate(value, joint(own.stderr, other.stderr), interval, samples)


def _correlation(a: np.ndarray, b: np.ndarray) -> float:
    """Drawn towards 0 as by two pairs that disagree, since a few often agree by chance."""
    if not (np.ptp(a) and np.ptp(b)):
        return 0.0
    return float(np.corrcoef(a, b)[0, 1]) * len(a) / (len(a) + 2)


def _widened(differences: Estimate, *sides: tuple[Estimate, np.ndarray]) -> Estimate:
    """Student's interval for the differences, widened as the tail widens that of either point.

    Which point's tail is the longer is not known, so both ends are widened alike.
    """
    factor = 1.0
    for found, values in sides:
        if plain := _margins(estimate(values, None, SYMMETRIC))[0]:
            factor = max(factor, max(_margins(found)) / plain)
    value, margin = differences.value, factor * _margins(differences)[0]
    return differences._replace(interval=(value - margin, value + margin))

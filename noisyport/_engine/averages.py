"""The mean over a set of instances and its 95% interval, from the final evaluations.

Every instance counts alike, however often it was evaluated. If each has had two evaluations, only
the noise is left in the mean, and the interval is Satterthwaite's for a stratified sample.
Otherwise the noise cannot be told from the differences between instances, and the interval allows
for both.
"""

from __future__ import annotations

import math

import numpy as np

from noisyport._engine.events import FinalSamples
from noisyport._engine.gain import SYMMETRIC, as_gain, gain, pairs
from noisyport._engine.instances import Instances
from noisyport._engine.interval import LEVEL, Estimate, estimate
from noisyport.models.noise import SCORES, Noise
from noisyport.models.repeats import differ
from noisyport.result import Gain


def description(instances: Instances) -> str:
    """Which mean the estimate is for."""
    count, tested = len(instances.final), len(instances.items) > instances.searched
    which = f"{count:,} {'test ' * tested}instance{'s' * (count > 1)}"
    return f"the {'geometric ' * instances.geometric}mean over the {which}"


def noise_over(final: FinalSamples, sign: float) -> Noise:
    """What these evaluations show of the noise in `sign` times the values."""
    good = np.isfinite(final.values)
    if not good.any() or final.instances is None:
        return Noise()
    values = sign * final.values[good]
    _, first, labels = np.unique(final.instances[good], return_index=True, return_inverse=True)
    if scores := next((each for each in SCORES if set(values.tolist()) <= each), None):
        return Noise("outcomes", len(values), float(min(scores)), float(max(scores)))
    if len(first) == len(values):
        return Noise()
    return Noise("other" if differ(values, values[first][labels], values[0]).any() else "none")


def average(final: FinalSamples, instances: Instances, points: int = 1) -> Estimate:
    """In the user's sign. `points` is 2 where a baseline has half of the final evaluations."""
    if final.instances is None:
        return Estimate()
    with np.errstate(invalid="ignore"):
        values = np.log(final.values) if instances.geometric else final.values
    if not instances.geometric and (noise := noise_over(final, 1)).kind == "outcomes":
        return estimate(values, None, noise)
    found = _stratified(values, final.instances, len(instances.final), points)
    if not instances.geometric:
        return found
    with np.errstate(over="ignore"):
        value, low, high = np.exp([found.value, *found.interval]).tolist()
    return found._replace(value=value, stderr=value * found.stderr, interval=(low, high))


def _stratified(values: np.ndarray, instances: np.ndarray, size: int, points: int) -> Estimate:
    from scipy.special import stdtrit

    good = np.isfinite(values)
    if not good.any():
        return Estimate()
    values = values[good]
    _, first, labels, counts = np.unique(instances[good], True, True, True)
    gaps = values - values[first][labels]  # so that equal values have a spread of exactly 0
    offsets = np.bincount(labels, gaps) / counts
    found = estimate(values[first] + offsets, None, SYMMETRIC)._replace(samples=len(values))
    caution = None
    if len(counts) == size and counts.min() > 1:
        shares = np.bincount(labels, (gaps - offsets[labels]) ** 2) / (counts - 1) / counts
        stderr = margin = math.sqrt(shares.sum()) / size
        if stderr:
            margin *= float(stdtrit(1 / np.sum((shares / shares.sum()) ** 2 / (counts - 1)), LEVEL))
        found = found._replace(stderr=stderr, interval=(found.value - margin, found.value + margin))
    elif len(counts) < size:
        caution = (
            f"Only {len(counts):,} of the {size:,} instances were measured, and the interval holds "
            f"only if no other is far larger. final={size * points} would measure each."
        )
    else:
        caution = (
            "Some instances were measured only once, so the interval also allows for the "
            f"differences between instances. final={2 * size * points} would measure each twice."
        )
    if failed := len(good) - len(values):
        caution = (
            f"{failed:,} of the {len(good):,} fresh evaluations failed, and the estimate is from "
            f"the {len(counts):,} instances on which some succeeded."
        )
    return found._replace(caution=caution)


def gain_over(
    answer: FinalSamples, baseline: FinalSamples, instances: Instances, sign: float
) -> Gain:
    """The difference of the two means, from the evaluations that shared an instance and a seed."""
    noise, others = noise_over(answer, sign), noise_over(baseline, sign)
    if not instances.geometric and noise.kind == others.kind == "outcomes":
        return gain(answer, baseline, sign, noise)
    failures = int(np.count_nonzero(~np.isfinite(baseline.values)))
    ours, theirs = pairs(answer, baseline)
    if not ours.size or answer.instances is None:
        return as_gain(Estimate(), average(baseline, instances).value, failures)
    met, size = answer.instances[ours], len(instances.final)
    a, b = answer.values[ours], baseline.values[theirs]
    if not instances.geometric:
        difference = _stratified(sign * (b - a), met, size, 1)
        return as_gain(difference, _stratified(b, met, size, 1).value, failures)
    level, ratio = (_stratified(np.log(each), met, size, 1) for each in (b, a / b))
    return as_gain(_relative(level, ratio).signed(-sign), math.exp(level.value), failures)


def _relative(level: Estimate, ratio: Estimate) -> Estimate:
    """The change of a geometric mean, from the logarithms of that mean and of the ratio.

    The sizes of the instances cancel in the ratio, so it alone decides the sign of each end.
    """
    size, change = math.exp(level.value), math.expm1(ratio.value)
    with np.errstate(all="ignore"):
        ends = np.outer(np.exp(level.interval), np.expm1(ratio.interval))
    stderr = size * math.hypot((1 + change) * ratio.stderr, change * level.stderr)
    interval = float(np.nanmin(ends)), float(np.nanmax(ends))
    return Estimate(size * change, stderr, interval, ratio.samples)

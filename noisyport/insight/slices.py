"""The objective along one parameter through the answer, and the part that is as good as it.

A value is as good as the answer's if the model cannot show that it is worse, and does not expect it
to lose more than the noise of one evaluation. Without the second rule, whatever the run had not
explored would pass. A loss that is smaller than the error of the answer's own value never counts.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from noisyport.insight.axes import Axis

SHOWN = 2.0  # standard errors, by which a loss is shown
PLAIN = 3.0  # the same where a whole slice is searched for one
NEGLIGIBLE = 1e-3  # of the values' spread: a loss that never counts, since no model is exact
AT_BOUND = 0.02  # of the axis's length


class Curve(NamedTuple):
    """What a model expects of the minimised value at each of an axis's values.

    Attributes:
        low: The lower end of its 95% band.
        doubt: The standard error of its difference from the answer's.
        safe: Whether evaluations fail there no more often than at the answer.
    """

    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    doubt: np.ndarray
    safe: np.ndarray


class Slice(NamedTuple):
    """A curve in the user's sign. `allowed` marks the values that were tried and are feasible."""

    axis: Axis
    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    allowed: np.ndarray
    good: np.ndarray
    shown: bool  # whether the parameter clearly has an effect
    pressed: str | None  # "low" or "high", if the values still improve at that bound

    @property
    def range(self) -> tuple[Any, ...]:
        values = [value for value, good in zip(self.axis.values, self.good, strict=True) if good]
        return (values[0], values[-1]) if self.axis.ordered else tuple(values)


def judged(
    axis: Axis, curve: Curve, allowed: np.ndarray, noise: float, spread: float, sign: float
) -> Slice:
    """`noise` and `spread` are the deviations of one evaluation and of all the run's values."""
    loss, error = curve.mean - curve.mean[axis.own], (curve.high - curve.low)[axis.own] / 4
    least = max(NEGLIGIBLE * spread, min(error, noise))
    allowed = (allowed & curve.safe) | (np.arange(len(loss)) == axis.own) | (not axis.on)
    good = allowed & (loss <= np.clip(SHOWN * curve.doubt, least, max(noise, least)))
    if axis.ordered:  # the range is the stretch about the answer
        stretches = np.cumsum(~good)
        good &= stretches == stretches[axis.own]
    plain = np.abs(loss) > np.maximum(PLAIN * curve.doubt, least)
    pressed = _pressed(axis, loss, plain) if axis.ordered and axis.on else None
    low, high = np.sort(sign * np.array([curve.low, curve.high]), axis=0)
    return Slice(axis, sign * curve.mean, low, high, allowed, good, bool(plain.any()), pressed)


def _pressed(axis: Axis, loss: np.ndarray, plain: np.ndarray) -> str | None:
    """The bound that the answer is on, if the slice falls all the way to it."""
    line = axis.grid[:, 0]
    for side, end, bounded in zip(("low", "high"), (0, -1), axis.bounded, strict=True):
        inward = np.abs(line - line[end]) / (np.ptp(line) or 1.0)
        there = bounded and inward[axis.own] <= AT_BOUND and inward[loss.argmin()] <= AT_BOUND
        if there and (plain & (loss > 0)).any():
            return side
    return None

"""The shape of the noise at a point, as the whole run shows it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from noisyport.models.repeats import differ
from noisyport.models.residuals import nearby
from noisyport.models.seen import Seen
from noisyport.models.tail import Tail, extent, find_tail

# The usual ways to score a game, as they are or negated. A run may never see a rare outcome.
SCORES = ({0, 0.5, 1}, {-1, -0.5, 0}, {-1, 0, 1})
COCHRAN = 25  # samples for each unit of squared skewness, by which a mean is close to normal
EVEN = 1.0  # the skewness of a win rate of 0.28; a smaller one costs Student's interval little


class Noise(NamedTuple):
    """What the run has shown. `Result.noise` explains `kind`."""

    kind: str | None = None
    shown: int = 0  # independent draws in which a rare value would have been seen
    low: float = 0.0  # the ends of the outcomes' range, or else how far from its median
    high: float = 0.0  # the noise reaches
    skewness: float = 0.0
    sure: bool = True  # whether the skewness rests on more than a value or two
    guessed: bool = False  # whether the outcomes' range rests on a single value

    def reach(self, values: np.ndarray) -> tuple[float, float] | None:
        """The range that a point with these values could give, unless Student's interval holds."""
        if self.low == self.high:
            return None
        centre = 0.0 if self.kind == "outcomes" else float(np.quantile(values, 0.5))
        low, high = centre + self.low, centre + self.high
        return min(low, float(values.min())), max(high, float(values.max()))

    @property
    def samples_needed(self) -> int:
        """Fresh evaluations that would measure the tail, by Cochran's rule, to two digits."""
        if abs(self.skewness) < EVEN:
            return 0
        return int(float(f"{COCHRAN * self.skewness**2:.2g}"))


def noise_at(x: Any, seen: Seen, tails: bool = True) -> Noise:
    """The noise around `x`, a point in the user's form. Without `tails` it takes no time."""
    if not tails:
        return Noise("outcomes" if seen.levels and _outcome_range(seen.levels, False) else None)
    offsets, values = seen.around(x)
    if not values.size:
        return Noise()
    points, varied = _repeats(offsets, values)
    if seen.levels and (ends := _outcome_range(seen.levels, bool(varied))):
        recent = _skewness(values[len(values) // 2 :])  # the rate changes as the search goes on
        return Noise("outcomes", seen.total, *ends, recent, guessed=len(seen.levels) == 1)
    with np.errstate(all="ignore"):
        near = nearby(offsets, values, points)
        tail = find_tail(near, varied is not False) if near.modest else Tail(0)
    if tail.errors is not None:
        errors = tail.errors - np.median(tail.errors)
        low, high = -near.unit * extent(-errors), near.unit * extent(errors)
        return Noise("skewed", tail.shown, low, high, _skewness(errors), tail.sure)
    if varied:
        return Noise("other", tail.shown)
    return Noise(None if varied is None else "none", seen.total)


def _repeats(offsets: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, bool | None]:
    """Each point's first row, and whether a point's values ever differ, or None if none repeats."""
    first: dict[bytes, int] = {}
    points = np.array([first.setdefault(row.tobytes(), i) for i, row in enumerate(offsets)])
    if len(first) == len(values):
        return points, None
    return points, bool(differ(values, values[points], values[0]).any())


def _outcome_range(levels: set[float], noisy: bool) -> tuple[float, float] | None:
    """The range of the values, if they are the outcomes of a game or of a trial."""
    if levels == {0} and math.copysign(1, min(levels)) < 0:
        return -1.0, 0.0
    for scores in SCORES:
        if levels <= scores:
            return float(min(scores)), float(max(scores))
    return (min(levels), max(levels)) if noisy else None


def _skewness(values: np.ndarray) -> float:
    scaled = values / (np.abs(values).max() or 1.0)
    deviations = scaled - scaled.mean()
    variance = float(np.mean(deviations**2))
    return float(np.mean(deviations**3)) / variance**1.5 if variance else 0.0

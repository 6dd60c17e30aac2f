"""Rare values, as the search needs to know them.

A robust fit and a ranking both seek the typical value. That is far more precise under heavy noise,
and it finds the mean's optimum too, unless rare losses are fewer, or rare prizes more, somewhere
else. So two things are found out here:

- Whether rare values fall on one side. The Gaussian process then counts them in full, and so
  explores as widely as they could matter.
- Whether they are clearly better somewhere else than at the answer. Every model then counts them.

A value that lies beyond a huge gap is no rare loss, but a score that stands for a crash.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from noisyport.models import residuals
from noisyport.models.order import level_and_spread
from noisyport.models.rows import Rows
from noisyport.models.tail import extent, fall_anywhere, find_tail

MOST_ROWS = 2000  # in a review, which bounds its time
PENALTY_GAP, FLAT_PENALTY_GAP = (
    1e3,
    30.0,
)  # times the range below; the latter if all above are alike
APART = 0.3  # in each standard coordinate on average: points that show the range of usual values
PRIZE = 8.0  # deviations below the values about the answer, which Gaussian noise never reaches
CLEAR = 3.0  # standard errors, which chance seldom reaches in a run's dozen reviews


class RareValues(NamedTuple):
    size: float  # of the usual one: positive for losses, negative for prizes, and 0 for none
    matter: bool


NONE = RareValues(0.0, False)


def failed(rows: Rows, chance: bool) -> np.ndarray:
    """Which rows gave no value, or a score that stands for a crash.

    Values that are all alike need a smaller gap, unless they may be losses that come by `chance`.
    """
    good = ~np.isnan(rows.values)
    values = np.unique(rows.values[good])
    if len(values) < 3:
        return ~good
    rises = values[1:] - values[0]
    alike = (not chance) & (rises[-1] < 2 * rises[1:]) & (np.arange(2, len(values)) >= 4)
    gaps = rises[1:] > np.where(alike, FLAT_PENALTY_GAP, PENALTY_GAP) * rises[:-1]
    if not gaps.any():
        return ~good
    # A search that converges leaves gaps of its own, so one counts only above two distant points.
    first = rows.take(np.flatnonzero(good)[:32])
    close = np.array([((first.points - x) ** 2).mean(axis=1) < APART**2 for x in first.points])
    distant = np.unique(first.values[~np.tril(close, -1).any(axis=1)][:12])
    gaps &= values[1:-1] >= distant[:2].max()
    return ~(rows.values < (values[2:][gaps][0] if gaps.any() else np.inf))


def find_rare_values(rows: Rows, best: np.ndarray, before: RareValues, noisy: bool) -> RareValues:
    """Once they matter they go on doing so, since the search then leaves the place that has them."""
    if before.matter:
        return before
    rows = rows.take(~failed(rows, True) & (rows.counts == 1))
    rows = rows.take(slice(None, None, math.ceil(len(rows.ids) / MOST_ROWS) or 1))
    if len(rows.ids) < 20 or len(np.unique(rows.values)) <= 3:
        return NONE
    _, first, labels = np.unique(rows.keys, return_index=True, return_inverse=True)
    with np.errstate(all="ignore"):
        near = residuals.nearby(rows.places - best, rows.values, first[labels])
        if not near.offsets.size or not near.modest:
            return NONE
        errors = find_tail(near, noisy).errors
        if errors is None:
            size, errors = _prize(near)
        else:
            errors = errors - np.median(errors)
            size = max(extent(errors), -extent(-errors), key=abs)
            errors = residuals.fit(near).errors
        if not size:
            return NONE
        scores = np.where(errors / size > 1 / 3, np.sign(size), 0.0)
        groups = np.unique(rows.seeds[near.order], return_inverse=True)[1]
        return RareValues(size * near.unit, _better_elsewhere(near.offsets, scores, groups))


def _prize(near: residuals.Nearby) -> tuple[float, np.ndarray]:
    """The size of prizes that come only some way from the answer, and how low each value is."""
    level, spread = level_and_spread(near.values[: max(len(near.values) // 4, 10)])
    depths = np.minimum(near.values - level, 0)
    prizes = np.flatnonzero(depths < min(-PRIZE * spread, depths.min() / 3))
    if len(prizes) < 2 or not spread or not fall_anywhere(near, depths, prizes):
        return 0.0, depths
    return float(np.median(depths[prizes])), depths


def _better_elsewhere(offsets: np.ndarray, scores: np.ndarray, groups: np.ndarray) -> bool:
    """Whether the scores fall clearly along some line from the answer, or outwards from it.

    The line is picked on half of the evaluations and tested on the other half, both ways round.
    """
    halves, along = groups % 2 == 0, np.zeros(len(scores))
    for half in halves, ~halves:
        slopes = (scores[half] - scores[half].mean()) @ offsets[half]
        along[~half] = -offsets[~half] @ slopes / (np.linalg.norm(slopes) or 1.0)
    ahead = along >= -np.quantile(np.abs(along), 0.4)  # what lies behind the answer is no gain
    falls = (
        _fall(np.maximum(along, 0)[ahead], scores[ahead], groups[ahead]),
        _fall(np.linalg.norm(offsets, axis=1), scores, groups),
    )
    return max(falls) > CLEAR


def _fall(along: np.ndarray, scores: np.ndarray, groups: np.ndarray) -> float:
    """By how many standard errors the scores fall as `along` rises.

    The error is the larger of that under shuffling and the sandwich one, so that neither a few
    events at far points nor their absence is taken for a trend. Rows of a group count as one.
    """
    along, scores = along - along.mean(), scores - scores.mean()
    parts = np.bincount(groups, along * scores)
    variance = max(parts @ parts, (along @ along) * (scores @ scores) / len(along))
    return -float(parts.sum()) / math.sqrt(variance) if variance > 0 else 0.0

"""Rare values, as the search needs to know them.

A robust fit and a ranking both seek the typical value. That is far more precise under heavy noise,
and it finds the mean's optimum too, unless rare losses are fewer, or rare prizes more, somewhere
else. So two things are found out here:

- Whether rare values fall on one side. The Gaussian process then counts them in full, and the judge
  surveys the part of the space in which they could outweigh the typical value.
- Whether their rate clearly depends on the point there. Every model then counts them.
  So it does if seeds are shared: those that are the same at every point then cancel, at no cost.

A value that lies beyond a huge gap is no rare loss, but a score that stands for a crash.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from noisyport.models import residuals
from noisyport.models.order import level_and_spread
from noisyport.models.rows import Rows
from noisyport.models.tail import extent, fall_anywhere, find_tail

MOST_ROWS = 2000  # in a review, which bounds its time
# A gap that sets a crash's score apart, in ranges of the values below. The second is for scores
# that are all alike.
PENALTY_GAP, FLAT_PENALTY_GAP = 1e3, 30.0
APART = 0.3  # in each standard coordinate on average: points that show the range of usual values
PRIZE = 8.0  # deviations below the values about the answer, which Gaussian noise never reaches
# Losses whose rate near the answer is below this share of their rate elsewhere leave nothing to
# gain. Noise in proportion to the value looks like that.
SPARED = 0.4
FEWEST = 8  # rare values, below which the test of a trend does not hold its level
CHANCE = 0.008  # of a trend as clear, which a run's dozen reviews then seldom meet by luck


class RareValues(NamedTuple):
    size: float  # of the usual one: positive for losses, negative for prizes, and 0 for none
    matter: bool
    rate: float = 0.0
    # How far from the answer, along each coordinate, they could outweigh the typical value.
    reach: np.ndarray | float = 0.0
    example: np.ndarray | None = None  # a point that gave one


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
    """Once they matter they go on doing so, since the search then leaves where they are."""
    found = _review(rows, best, noisy)
    if before.matter:
        return max(before, found, key=lambda each: abs(each.size))._replace(matter=True)
    return found


def _review(rows: Rows, best: np.ndarray, noisy: bool) -> RareValues:
    rows = rows.take(~failed(rows, True) & (rows.counts == 1))
    if (count := len(rows.ids)) > MOST_ROWS:  # the far ones say most of a trend
        far = np.argsort(np.abs(rows.points - best).sum(axis=1))[-MOST_ROWS // 2 :]
        rows = rows.take(np.union1d(far, np.arange(0, count, 2 * count // MOST_ROWS)))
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
        is_rare = errors / size > 1 / 3
        rate, offsets = float(is_rare.mean()), rows.points[near.order] - best
        nearest = slice(max(len(is_rare) // 4, 10))
        if size > 0 and is_rare[nearest].mean() < SPARED * rate:
            return NONE
        level = level_and_spread(near.values[nearest])[0]
        reach = np.abs(offsets[near.values <= level + abs(size) * rate]).max(axis=0)
        within = (np.abs(offsets) <= reach).all(axis=1)
        scores = is_rare[within] * np.sign(size)
        matter = rows.seeds.max() >= 0 or _depend_on_the_point(near.offsets[within], scores)
        example = rows.points[near.order[(errors / size).argmax()]]
        return RareValues(size * near.unit, bool(matter), rate, reach, example)


def _prize(near: residuals.Nearby) -> tuple[float, np.ndarray]:
    """The size of prizes that come only some way from the answer, and how low each value is."""
    level, spread = level_and_spread(near.values[: max(len(near.values) // 4, 10)])
    depths = np.minimum(near.values - level, 0)
    prizes = np.flatnonzero(depths < min(-PRIZE * spread, depths.min() / 3))
    if len(prizes) < 2 or not spread or not fall_anywhere(near, depths, prizes):
        return 0.0, depths
    return float(np.median(depths[prizes])), depths


def _depend_on_the_point(offsets: np.ndarray, scores: np.ndarray) -> bool:
    """Whether the scores clearly slope across the answer, or fall outwards from it."""
    if np.count_nonzero(scores) < FEWEST:
        return False
    distances, scores = np.linalg.norm(offsets, axis=1), scores - scores.mean()
    falling = distances @ scores < 0 and _chance_of_trend(distances[:, None], scores) < CHANCE
    return falling or _chance_of_trend(offsets, scores) < CHANCE


def _chance_of_trend(features: np.ndarray, scores: np.ndarray) -> float:
    """Rao's score test for a linear trend.

    Of the variance under shuffling and the sandwich one it takes the less favourable, so that
    neither a few events at far points nor their absence is taken for a trend.
    """
    from scipy.special import chdtrc

    features = features - features.mean(axis=0)
    if features.shape[1] > len(scores) / 10:
        return 1.0
    parts = features * scores[:, None]
    variances = parts.T @ parts, scores.var() * features.T @ features
    total = parts.sum(axis=0)
    statistic = min(total @ np.linalg.pinv(each, hermitian=True) @ total for each in variances)
    return float(chdtrc(len(total), statistic))

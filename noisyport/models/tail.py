"""Whether the noise near a point has a tail on one side.

The objective's own shape also leaves lopsided residuals: a wall, a curved valley, a far point. What
tells a tail from those is that its values fall anywhere, next to ordinary ones. So the search for
one starts with every evaluation, and moves inwards while the model misses or the large residuals
keep to a place of their own. benchmarks/coverage.py measures both kinds of mistake.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from noisyport.models.residuals import Nearby, Residuals, fit

FEWEST, INWARDS = 20, 0.6  # evaluations that are worth a fit, and the share kept at each step
PLAIN = 4  # a residual is taken for noise if its doubt is within this factor of the noise's scale
ENOUGH = 10  # such residuals, to compare the two sides
# Where the model misses, only a jump counts: this many doubts, and this share of the values' range.
# In trials, the misses of smooth functions seldom reached both.
JUMP, JUMP_SHARE = 14, 0.2
LONE_JUMP = 50  # doubts, in a run with no other sign of noise, whose exact answer is at stake
# The chance below which large residuals are taken to keep to a place. Once some have, the rest are
# probably the same wall seen from nearer, and get less benefit of the doubt. So do the jumps of a
# run with no other sign of noise, unless the model holds exactly everywhere else.
CHANCE, CHANCE_AGAIN = 0.03, 0.2
SHUFFLES = 200  # which give a chance of 0.03 to within 0.012
LARGE = 0.15  # of the highest residual, so that the noise's body does not dilute a few jumps
REPEATS = 3  # the fewest values of a point whose median one rare value does not move
LOOKED_AT = 32  # large residuals whose neighbours are sought, which bounds the time
HEAVY = 1.5  # a short side that is this much longer than Gaussian noise's is a tail too


class Tail(NamedTuple):
    """What the evaluations showed. `errors` are draws of the noise, if it has a tail."""

    shown: int  # independent draws in which a tail would have been seen
    errors: np.ndarray | None = None
    sure: bool = False  # whether the tail is there without its longest value, and on one side only


def find_tail(near: Nearby, noisy: bool) -> Tail:
    """`noisy` is False if points were evaluated again, and each always gave the same value."""
    low, high = np.quantile(near.values, [0.1, 0.9])
    jump, least_jump = JUMP if noisy else LONE_JUMP, JUMP_SHARE * (high - low)
    chance, count = CHANCE, len(near.values)
    while count >= FEWEST:
        inner, count = near.nearest(count), int(INWARDS * count)
        if not np.ptp(inner.values) > (0 if noisy else least_jump):
            break
        residuals = fit(inner)
        errors, plain = residuals.errors, _plain(inner, residuals)
        jumps = np.abs(errors) > np.maximum(jump * residuals.doubts, least_jump)
        is_noise = plain | jumps
        if not (noisy or residuals.exact):
            chance = CHANCE_AGAIN
        if plain.any():
            counted = is_noise
            freedom = plain.sum() * (1 - residuals.terms / len(errors))
            side, sure = _longer_side(errors[counted], freedom)
        else:
            counted = np.ones_like(plain)  # a jump would have shown in any of them
            side, sure = _jumping_side(errors / residuals.doubts, jumps)
            if not side:
                continue
        # Even sides with jumps may be a tail on one and a wall on the other.
        suspects = [side] if side else np.unique(np.sign(errors[jumps]))
        draws = np.where(is_noise, errors, 0.0)
        largest = [_largest(s * draws, counted) for s in suspects]
        if not any(_keep_to_a_place(near, errors, rows, counted, chance) for rows in largest):
            shown = _independent(draws[counted], inner.points[counted])
            return Tail(shown, draws[counted] if side else None, sure)
        chance = CHANCE_AGAIN
    return _among_repeats(near)


def extent(errors: np.ndarray) -> float:
    """How far the positive errors reach: their mean, each weighted by its share of the variance.

    That is the size of a rare jump, and well short of the single longest draw from a smooth tail.
    """
    top = float(errors.max())
    shares = np.maximum(errors, 0) / (top or 1.0)
    return top * float(np.sum(shares**3) / np.sum(shares**2)) if top > 0 else 0.0


def fall_anywhere(near: Nearby, errors: np.ndarray, rows: np.ndarray) -> bool:
    """Whether the large errors of these `rows` lie among ordinary values, as by chance."""
    alike = errors / errors[rows, None] > 2 * LARGE
    nearest = np.argpartition(_gaps(near, rows), 2, axis=1)[:, :2]
    return bool(np.take_along_axis(alike, nearest, axis=1).mean() < 0.25)


def _plain(near: Nearby, residuals: Residuals) -> np.ndarray:
    """Which residuals are noise: none, if they are far larger than repeats of a point differ by."""
    repeats = np.abs(near.repeats())
    if repeats.size:
        largest = PLAIN * repeats.mean() / math.sqrt(2) * (1 + 4 / len(repeats))  # few say little
        if residuals.scale > largest:
            return np.zeros(len(near.values), dtype=bool)
    plain = residuals.doubts <= PLAIN * residuals.scale
    return plain & (plain.sum() >= ENOUGH)


def _independent(errors: np.ndarray, times: np.ndarray) -> int:
    """How many draws these are worth. In a paired run, successive evaluations share one."""
    signs = np.sign(errors[np.argsort(times, kind="stable")])
    alike = float(np.mean(signs[1:] * signs[:-1]))  # about 1 - 1/g, in groups of g
    return round(len(errors) * (1 - alike)) if alike > 2 / math.sqrt(len(errors)) else len(errors)


def _among_repeats(near: Nearby) -> Tail:
    """With no model, only the points that were evaluated several times show the noise."""
    labels, counts = np.unique(near.points, return_counts=True)
    groups = [near.values[near.points == label] for label in labels[counts >= REPEATS]]
    errors = np.concatenate([np.zeros(0), *(group - np.median(group) for group in groups)])
    if len(errors) < ENOUGH:
        return Tail(len(errors))
    side, sure = _longer_side(errors, len(errors) - len(groups))
    return Tail(len(errors), errors if side else None, sure)


def _longer_side(errors: np.ndarray, freedom: float) -> tuple[int, bool]:
    """1 or -1 for the side that reaches further than chance allows, or 0; and `Tail.sure`."""
    ordered = np.sort(errors - np.median(errors))
    side, heaviness = _compare_sides(ordered, freedom)
    if not side:
        return 0, False
    rest = ordered[:-1] if side > 0 else ordered[1:]
    return side, heaviness < HEAVY and _compare_sides(rest, freedom - 1)[0] == side


def _compare_sides(ordered: np.ndarray, freedom: float) -> tuple[int, float]:
    """Sets the mean of the k highest errors against that of the k lowest, up to a quarter of them.

    A small k finds a rare jump, and a large k a steady skew. It also gives how much longer the
    shorter side's extreme is, beside its quarter, than under Gaussian noise.
    """
    from scipy.special import ndtri

    k = np.arange(1, len(ordered) // 4 + 1)
    tiny = 1e-12 * (ordered[-1] - ordered[0]) + 1e-300
    above = np.maximum(np.cumsum(ordered[::-1])[: len(k)] / k, tiny)
    below = np.maximum(-np.cumsum(ordered)[: len(k)] / k, tiny)
    ratios = np.log(above / below)
    # A ratio of 1.35 does the interval no harm. The rest is what chance adds, set so that Gaussian
    # noise passes the limit in about one run of 200.
    limits = math.log(1.35) + np.sqrt(11 / max(freedom, 4) + 0.15 / k)
    at = np.argmax(np.abs(ratios) - limits)
    short = below if ratios[at] > 0 else above
    gaussian = -ndtri(0.6 / len(ordered)) / 1.27  # the expected extreme, over the quarter's mean
    heaviness = max(float(short[0] / short[-1] / gaussian), 1.0)
    # Tails on both sides differ more by chance.
    longer = abs(ratios[at]) > limits[at] + math.log(heaviness)
    return int(np.sign(ratios[at])) if longer else 0, heaviness


def _jumping_side(scores: np.ndarray, jumps: np.ndarray) -> tuple[int, bool]:
    """The side with a jump three times as clear as anything on the other; and `Tail.sure`."""
    for side in 1, -1:
        if clear := np.sum(jumps & (side * scores > max(3 * (-side * scores).max(), 0))):
            return side, bool(clear > 2)
    return 0, False


def _largest(draws: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """The rows of the highest draws, at most a tenth of those counted, highest first."""
    least = max(np.quantile(draws[counted], 0.9), LARGE * draws.max())
    return np.argsort(-draws, kind="stable")[: np.sum(draws >= least)]


def _keep_to_a_place(
    near: Nearby, errors: np.ndarray, rows: np.ndarray, counted: np.ndarray, chance: float
) -> bool:
    """Whether where these `rows` lie explains their errors, which the nearest evaluations have."""
    inner, leading = near.nearest(len(errors)), rows[:LOOKED_AT]
    large = np.isin(np.arange(len(errors)), rows)
    return (
        _are_neighbours(inner, errors, leading)
        or (len(errors) < len(near.values) and _begin_a_wall(near, errors, leading))
        or _chance_of_place(inner.offsets[counted], large[counted]) < chance
    )


def _gaps(near: Nearby, rows: np.ndarray) -> np.ndarray:
    """Numbers that order the other points by their distance from each of `rows`."""
    gaps = near.distances**2 - 2 * near.offsets[rows] @ near.offsets.T
    return np.where(near.points[rows, None] == near.points, np.inf, gaps)


def _are_neighbours(near: Nearby, errors: np.ndarray, rows: np.ndarray) -> bool:
    """Whether the two points nearest to each of `rows` err alike, more often than others do."""
    alike = errors / errors[rows, None] > 2 * LARGE
    nearest = np.argpartition(_gaps(near, rows), 2, axis=1)[:, :2]
    beside, anywhere = np.take_along_axis(alike, nearest, axis=1).mean(), alike.mean()
    return bool(beside > anywhere + 0.1 + 2 * math.sqrt(anywhere * (1 - anywhere) / len(rows)))


def _begin_a_wall(near: Nearby, errors: np.ndarray, rows: np.ndarray) -> bool:
    """Whether the three nearest points behind each of `rows` mostly keep half of its error."""
    behind = near.offsets[rows] @ near.offsets.T > near.distances[rows, None] ** 2
    gaps = np.where(behind, _gaps(near, rows), np.inf)
    nearest = np.argpartition(gaps, 3, axis=1)[:, :3]
    kept = (near.values[nearest] - near.values[rows, None]) / errors[rows, None] > -0.5
    found = np.isfinite(np.take_along_axis(gaps, nearest, axis=1))
    return bool(np.sum(kept & found) > found.sum() / 2)


def _chance_of_place(offsets: np.ndarray, large: np.ndarray) -> float:
    """How often as many points, taken at random, lie as far to one side and as far out."""
    axes, lengths, _ = np.linalg.svd(offsets - offsets.mean(axis=0), full_matrices=False)
    places = axes[:, lengths > 1e-9 * lengths.max(initial=0)]  # in which the cloud is round
    rng = np.random.default_rng(0)  # so that a result depends on its evaluations alone
    marks = np.vstack([large, rng.permuted(np.tile(large, (SHUFFLES, 1)), axis=1)]).astype(float)
    aside = np.linalg.norm(marks @ places, axis=1)
    off_centre = marks @ np.argsort(np.argsort(np.sum(places**2, axis=1)))
    far = marks @ np.arange(len(large))
    scores = sum(
        weight * measure / (measure.std() or 1.0)
        for weight, measure in ((2, aside), (1, off_centre), (1, far))
    )
    return float(np.mean(np.asarray(scores)[1:] >= np.asarray(scores)[0]))

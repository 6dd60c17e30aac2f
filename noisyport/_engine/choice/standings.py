"""What the values so far say of each candidate. Lower is better.

A candidate's values are normal about its mean, with a variance of its own. Few values say little of
either, so both borrow from the other candidates (empirical Bayes): a variance is drawn towards the
pooled one, and a mean towards the mean of all.

Borrowed means decide what to sample and what to pick. They have no say in which candidates could
still be the best, since that must hold however the true means lie.

In a paired run every candidate meets the same seeds in the same order. The candidate with the most
values is the control: what a seed did to it is taken out of everyone's value for that seed.
"""

from __future__ import annotations

from typing import Any

import numpy as np

# The degrees of freedom that the pooled variance counts for: the more, the more alike the
# candidates' own are.
FEWEST_DEGREES, USUAL_DEGREES, MOST_DEGREES = 2.0, 4.0, 10.0
MOST_BORROWED = 4.0  # samples that the mean of all counts for, so that a lone good one stands out
HOPELESS = 3  # failures, with no success, after which a candidate is given up
# The chances with which the best looks too bad, and with which any of its rivals looks too good, if
# the samples were fixed. They leave half of the promised 5% for the race's looking many times.
UNLUCKY, LUCKY = 0.01, 0.015
RIVALS = 20  # the best few, with which each candidate is compared
TAIL = 0.025  # of a 95% interval


class Standings:
    """`values` has an array for each candidate, with NaN while pending and infinity for a failure.

    Attributes:
        samples: Each candidate's successful evaluations.
        seen: Whether it has one. The other arrays hold only these candidates.
        mean: In units of `unit`, from `origin`.
        variance: Of one value.
        expected: The mean after borrowing, which is as sure as `weight` samples would make it.
    """

    def __init__(self, values: list[np.ndarray], paired: bool) -> None:
        size, counts = len(values), np.array([len(each) for each in values])
        flat, owner = np.concatenate(values), np.repeat(np.arange(size), counts)
        good = np.isfinite(flat)
        self.samples = np.bincount(owner[good], minlength=size)
        self.failures = np.bincount(owner[np.isinf(flat)], minlength=size)
        self.seen = self.samples > 0
        self.hopeless = ~self.seen & (self.failures >= HOPELESS)
        if not good.any():
            return
        turn = (np.arange(len(flat)) - (counts.cumsum() - counts)[owner])[good]
        flat, self._owner = flat[good], (self.seen.cumsum() - 1)[owner[good]]
        self._n = self.samples[self.seen]
        self.origin, self.unit = float(flat.min()), float(flat.max() / 2 - flat.min() / 2) or 1.0
        y = 2 * ((flat / 2 - self.origin / 2) / self.unit)
        levels = np.unique(y)
        self._shared = 0.0  # the variance that the seeds add to every mean alike
        if paired:
            y = self._without_seeds(y, turn)
        self.mean = self._sums(y) / self._n
        self._moderate(self._sums((y - self.mean[self._owner]) ** 2), levels)
        self._borrow()

    def _sums(self, each: np.ndarray) -> np.ndarray:
        return np.bincount(self._owner, each)

    def _without_seeds(self, y: np.ndarray, turn: np.ndarray) -> np.ndarray:
        """The values less the control's luck on their seeds, as far as the others follow it."""
        control = np.lexsort((self._sums(y), -self._n))[0]
        own, luck = self._owner == control, np.zeros(turn.max() + 1)
        luck[turn[own]] = y[own] - y[own].mean()
        centred = luck[turn] - (self._sums(luck[turn]) / self._n)[self._owner]
        squares = self._sums(centred**2)
        telling = (self._n > 3) & (squares > 1e-24) & (np.arange(len(self._n)) != control)
        slopes = self._sums(centred * y)[telling] / squares[telling]
        slope = np.median(np.repeat(slopes, self._n[telling])).clip(0, 1) if slopes.size else 1.0
        count = self._n[control]
        self._shared = (1 - (1 - slope) ** 2) * (luck @ luck) / max(count - 1, 1) / count
        return y - slope * luck[turn]

    def _moderate(self, squares: np.ndarray, levels: np.ndarray) -> None:
        """Each variance leans on those of the better half, and of any others ahead of it.

        Bad candidates are often far noisier, and would blur the good ones.
        """
        order = np.argsort(self.mean, kind="stable")
        degrees = (self._n - 1)[order].cumsum()
        # Until enough of the better ones have been repeated, the pool takes in worse ones.
        least = max(len(order) // 2, int(degrees.searchsorted(2 * USUAL_DEGREES)))
        last = np.clip(order.argsort(), min(least, len(order) - 1), None)
        # Values that come in steps, such as wins and losses, may all have agreed by chance.
        step = np.diff(levels).min(initial=2.0)
        pooled = (squares[order].cumsum()[last] + step**2 / 2) / np.maximum(degrees[last], 1)
        if not degrees[-1]:  # with no repeat at all, the whole spread may be noise
            pooled = pooled + self.mean.var()
        self._pooled = np.maximum(pooled, 1e-200)
        own = self._n - 1
        prior = _prior_degrees(squares / np.maximum(own, 1) / self._pooled, own)
        self._degrees = own + np.clip(degrees[last], 1, prior)
        self.variance = (squares + prior * self._pooled) / (own + prior)
        # Only a variance that seems small is in danger of ruling a candidate out by mistake.
        self._error = np.sqrt(np.maximum(self.variance, squares / np.maximum(own, 1)) / self._n)

    def _borrow(self) -> None:
        """The prior is fitted to the better half, so that a few dreadful means do not widen it."""
        centre = np.median(self.mean)
        better = self.mean <= centre
        spread = np.mean(((self.mean - centre) ** 2 - self.variance / self._n)[better])
        spread = max(spread, self._pooled.min() / MOST_BORROWED)
        self.weight = self._n + self.variance / spread
        self.expected = centre + (self.mean - centre) * self._n / self.weight

    def order(self) -> np.ndarray:
        """Every candidate: the pick, the others by their means, and then those with no value."""
        seen, unseen = np.flatnonzero(self.seen), np.flatnonzero(~self.seen)
        if seen.size:
            seen = seen[np.lexsort((self.mean, np.arange(len(seen)) != self.expected.argmin()))]
        return np.append(seen, unseen[np.argsort(self.failures[unseen], kind="stable")])

    def plausible(self) -> np.ndarray:
        """Which could be the best: those that no rival is shown to beat.

        A gap must exceed both candidates' margins, added in quadrature.
        """
        plausible = ~self.hopeless
        if self.seen.sum() > 1:
            # The best alone may be noisier than the rest, so here the pool counts for little.
            below = _margin(UNLUCKY, self._error, self._n - 1 + FEWEST_DEGREES)
            above = _margin(LUCKY / (len(self.mean) - 1), self._error, self._degrees)
            rivals = np.argsort(self.mean + above, kind="stable")[:RIVALS]
            beaten = self.mean[:, None] - self.mean[rivals] > np.hypot.outer(below, above[rivals])
            beaten[self.expected.argmin()] = False
            plausible[self.seen] = ~beaten.any(axis=1)
        return plausible

    def estimates(self) -> np.ndarray:
        """Each candidate's mean and the ends of its 95% interval, in the values' own units.

        The best of k means is likely to have been lucky, so the interval of the r-th best reaches
        up to a tail of r/k times the usual one. The worst are widened downwards alike.
        """
        found = np.tile([np.nan, -np.inf, np.inf], (len(self.seen), 1))
        if self.seen.any():
            size, rank = len(self.mean), self.mean.argsort(kind="stable").argsort()
            error = np.sqrt(self._error**2 + self._shared) if self._n.max() > 1 else np.inf
            low = self.mean - _margin(TAIL * (size - rank) / size, error, self._degrees)
            high = self.mean + _margin(TAIL * (rank + 1) / size, error, self._degrees)
            with np.errstate(over="ignore"):
                ends = self.origin / 2 + self.unit / 2 * np.column_stack([self.mean, low, high])
                found[self.seen] = 2 * ends
        return found


def _margin(chance: Any, error: Any, degrees: np.ndarray) -> np.ndarray:
    from scipy.special import stdtrit  # SciPy is slow to import

    return -stdtrit(degrees, chance) * error


def _prior_degrees(ratios: np.ndarray, degrees: np.ndarray) -> float:
    """From how far the `ratios` of variances to the pooled one scatter, beyond chance.

    A chi-squared with d degrees, over d, has the variance 2/d.
    """
    ratios, chance = np.minimum(ratios[degrees > 0], 10), 2 / degrees[degrees > 0]
    excess, usual = ((ratios - 1) ** 2 - chance) / (1 + chance), 2 / USUAL_DEGREES
    weights = (1 + chance / usual) ** -2  # the usual scatter counts as three well-measured ones
    scatter = (weights @ excess + 3 * usual) / (weights.sum() + 3)
    return float(2 / np.clip(scatter, 2 / MOST_DEGREES, 2 / FEWEST_DEGREES))

"""Which points to evaluate next.

A point's worth is how far its value can be expected to lower the best mean, by showing that some
rival beats the best point. That is the knowledge gradient (Frazier, Powell and Dayanik, "The
Knowledge-Gradient Policy for Correlated Normal Beliefs"), taken one rival at a time. The rivals
are the point itself and some neighbours of the best. So under noise it measures the walls of a
basin, which tell where the bottom is, and not the bottom, which only tells how deep it is.

The worth is discounted by the chance of a failure. The worthiest point is sought by random moves,
which serve integers and categories as well as reals. The further points of a batch are picked as
if the earlier ones had given what the model predicts.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from noisyport import Context

ANYWHERE, NEARBY = 60, 100  # the first candidates: across the window, and about the best points
ROUNDS, MOVES, PARENTS = 2, 60, 5  # then rounds of moves from the worthiest so far
RIVALS, RIVALS_REACH = 24, 0.6  # in lengths
REPEATS = 4  # a point is valued as if it got this many, since one noisy value seldom turns a choice
RISK_AVERSION = 4  # the model of the values knows nothing of where they fail, and is hopeful there
AGAIN = 0.5  # the share of its worth that a point keeps once it is in a batch, under noise
SAME = 1e-6  # the distance, in widths of the window, below which two points are one


def expected_improvement(gap: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    z = gap / (deviation + 1e-12)
    return deviation * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))


class Acquisition:
    """For one `fit` of a `Surface`, in the window from `low` to `high`.

    The fit's uncertainty is multiplied by `boldness`.
    """

    def __init__(
        self, context: Context, fit: Any, low: np.ndarray, high: np.ndarray, boldness: float
    ) -> None:
        self._context, self._fit, self._low, self._high = context, fit, low, high
        self._boldness = boldness
        self._rivals = np.vstack([fit.best, self._moves(fit.best[None], RIVALS, RIVALS_REACH)])

    def _moves(self, parents: np.ndarray, count: int, size: float) -> np.ndarray:
        """Moves of all sizes up to `size` lengths, in anything from one parameter to all."""
        context, d = self._context, parents.shape[1]
        rng, unordered = context.rng, context.kinds == "category"
        _, parameter = np.unique(context.parameter, return_inverse=True)
        starts, number = parents[rng.integers(len(parents), size=count)], parameter.max() + 1
        lengths = np.minimum(self._fit.lengths, self._high - self._low)
        sizes = np.maximum(
            size * np.exp(rng.uniform(-3, 0, (count, 1))) * lengths, context.step / 1.5
        )
        moved = rng.random((count, number)) < float(number) ** -rng.random((count, 1))
        moved[:, parameter[unordered]] &= rng.random((count, 1)) < 0.5  # a switch is a long move
        moved[np.arange(count), rng.integers(number, size=count)] = True
        points = starts + sizes * rng.standard_normal((count, d))
        if unordered.any():  # the highest coordinate is the choice, and the present one is lowest
            points = np.where(unordered, rng.uniform(-1, 1, (count, d)) * 0.9 - starts, points)
        return self._snap(np.where(moved[:, parameter], points, starts))

    def _snap(self, points: np.ndarray) -> np.ndarray:
        return self._context.snap(np.minimum(np.maximum(points, self._low), self._high))

    def _worth(
        self, mean: np.ndarray, variance: np.ndarray, between: np.ndarray, theirs: np.ndarray
    ) -> np.ndarray:
        """`between` is each point's covariance with each rival, and `theirs` the rivals' means."""
        # The deviation of the change that a value here makes to each rival's gap to the best.
        shifts = np.abs(np.column_stack([variance, between[:, 1:]]) - between[:, :1])
        shifts *= (self._boldness / np.sqrt(variance + self._fit.noise(mean) / REPEATS))[:, None]
        gaps = np.empty_like(shifts)
        gaps[:, 0], gaps[:, 1:] = theirs[0] - mean, -np.abs(theirs[1:] - theirs[0])
        return expected_improvement(gaps, shifts).max(axis=1)

    def _discount(self, points: np.ndarray, taken: np.ndarray) -> np.ndarray:
        width = self._high - self._low
        new = cdist(points / width, taken / width).min(axis=1, initial=np.inf) > SAME
        return (1 - self._fit.risk(points)) ** RISK_AVERSION * np.where(new, 1, 1e-100)

    def propose(
        self, count: int, pending: np.ndarray, taken: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """The `count` worthiest points and the first one's worth. None is among those `taken`."""
        fit = self._fit.expecting(np.vstack([self._fit.failures, pending]), REPEATS)
        rivals, rng = fit.predict(self._rivals), self._context.rng

        def worth(points: np.ndarray) -> np.ndarray:
            new = fit.predict(points)
            gain = self._worth(new.mean, new.variance, fit.covariance(new, rivals), rivals.mean)
            return (gain + 1e-100) * self._discount(points, taken)

        parents = np.vstack([[fit.best] * 3, fit.ranked[:PARENTS]])
        anywhere = self._snap(rng.uniform(self._low, self._high, (ANYWHERE, len(fit.best))))
        points = np.vstack([fit.bottom, anywhere, self._moves(parents, NEARBY + 2 * count, 1.0)])
        worths = worth(points)
        for i in range(ROUNDS):
            parents = points[np.argsort(-worths, kind="stable")[: max(PARENTS, count)]]
            new = self._moves(parents, MOVES, 0.6 / (1 + i))
            points, worths = np.vstack([points, new]), np.append(worths, worth(new))
        if count == 1:
            return points[[worths.argmax()]], float(worths.max())
        points = points[np.argsort(-worths, kind="stable")[: 60 + 3 * count]]
        return self._batch(fit, points, count, self._discount(points, taken)), float(worths.max())

    def _batch(self, fit: Any, points: np.ndarray, count: int, discount: np.ndarray) -> np.ndarray:
        size, chosen = len(points), []
        both = fit.predict(np.vstack([points, self._rivals]))
        covariance, mean = fit.covariance(both, both), both.mean
        for _ in range(count):
            variance = np.maximum(covariance.diagonal()[:size], 1e-12)
            gain = self._worth(mean[:size], variance, covariance[:size, size:], mean[size:])
            chosen.append(pick := int(((gain + 1e-100) * discount).argmax()))
            pull = covariance[pick] / np.sqrt(variance[pick] + fit.noise(mean[pick]) / REPEATS)
            covariance -= np.outer(pull, pull)
            discount[(points == points[pick]).all(axis=1)] *= 1e-100 if fit.exact else AGAIN
        return points[chosen]

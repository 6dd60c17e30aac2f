"""Evaluations as columns, and how to tell which of them are of one point."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

DIGITS = 12  # of a coordinate; a point that comes again may have been rounded on its way


class Rows(NamedTuple):
    """Evaluations, oldest first. Do not write into them.

    Attributes:
        ids: Numbers that rise in the order of arrival.
        points: Where each was asked for, with integers and categories snapped.
        values: What solvers minimise, in units of `Evidence.unit` and with any penalty for
            constraints. It is NaN for a failure.
        counts: How many evaluations a row stands for. It is 1 until rows are pooled.
        errors: The told standard error of each value, in the same unit, or NaN.
        seeds: A label that is equal for rows which shared a seed, and negative for one that
            shared none.
        places: Where each was evaluated, which known constraints may have moved.
        outputs: What was measured, in its own units: the objective, and then each constraint.
        keys: A number that is equal for rows with the same place.
        spent: Whether the run paid for it, as it does not for a warm start.
    """

    ids: np.ndarray
    points: np.ndarray
    values: np.ndarray
    counts: np.ndarray
    errors: np.ndarray
    seeds: np.ndarray
    places: np.ndarray
    outputs: np.ndarray
    keys: np.ndarray
    spent: np.ndarray

    def take(self, chosen: np.ndarray | slice) -> Rows:
        """The rows that an index, a mask or a slice picks."""
        points = self.points[chosen]
        places = points if self.places is self.points else self.places[chosen]
        shared = {"points": points, "places": places}
        return Rows(*(shared[k] if k in shared else v[chosen] for k, v in self._asdict().items()))

    def pooled(self) -> Rows:
        """One row for each point's successes, and one for its failures. Told errors set weights."""
        keys = keys_of(self.points) if self.places is not self.points else self.keys
        _, last, labels = np.unique(
            (keys + np.isnan(self.values))[::-1], return_index=True, return_inverse=True
        )
        if len(last) == len(keys):
            return self
        last, labels = len(keys) - 1 - last, labels[::-1]
        told = (np.bincount(labels, ~(self.errors > 0)) == 0)[labels]
        weights = np.where(told, np.maximum(self.errors, 1e-100) ** -2.0, self.counts)
        total = np.bincount(labels, weights)
        shares = weights / total[labels]

        def mean(column: np.ndarray) -> np.ndarray:
            """Taken about each point's last value, so that equal values stay exactly equal."""
            half_gaps = column / 2 - column[last][labels] / 2
            return column[last] + 2 * np.bincount(labels, shares * half_gaps)

        rows = self.take(last)._replace(
            values=mean(self.values),
            counts=np.bincount(labels, self.counts),
            errors=np.where(told[last], total**-0.5, np.nan),
            outputs=np.column_stack([mean(column) for column in self.outputs.T]),
        )
        return rows.take(np.argsort(last))


def joined(parts: list[Rows]) -> Rows:
    rows = Rows(*map(np.concatenate, zip(*parts, strict=True)))
    unmoved = all(part.places is part.points for part in parts)
    return rows._replace(places=rows.points) if unmoved else rows


@functools.cache
def _multipliers(dimension: int) -> np.ndarray:
    return np.random.default_rng(0).integers(1 << 63, size=dimension, dtype=np.uint64) | np.uint64(
        1
    )


def keys_of(points: np.ndarray) -> np.ndarray:
    """A hash of each point."""
    with np.errstate(over="ignore"):
        bits = (points.round(DIGITS) + 0.0).view(np.uint64)
    return (bits ^ (bits >> np.uint64(31))) @ _multipliers(points.shape[1])

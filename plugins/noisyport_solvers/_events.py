"""Picks out the rare values, or events, from the deviations of a run's values from their level."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from noisyport_solvers._sampling import quantile

SMALLEST = 2.5  # spreads; about 1% of Gaussian values are events
STEP, SPAN = 4.0, 64.0  # a class starts at STEP times the one below, and takes in SPAN times that
MOST_CLASSES = 12  # which bounds the time
BLOCK = 25  # rows, whose median events do not move
LEANING = 3.0  # standard errors by which one sign clearly outnumbers the other
NEARLY_ALL = 0.8  # the mean sign of nine events in ten


def spread(deviations: np.ndarray) -> float:
    """A robust standard deviation. Where most values are equal, it is that of the others."""
    sizes = np.abs(deviations)
    return 1.48 * quantile(sizes, 0.5) or (quantile(sizes[sizes > 0], 0.1) if sizes.any() else 0.0)


def usual_levels(deviations: np.ndarray, tags: np.ndarray) -> np.ndarray:
    """For each row, the median of the rows that were drawn like it: with its tag, at its time."""
    levels = np.zeros(len(deviations))
    for tag in np.unique(tags):
        rows = np.flatnonzero(tags == tag)
        blocks = deviations[np.resize(rows, (-(-len(rows) // BLOCK), BLOCK))]
        levels[rows] = np.repeat(np.median(blocks, axis=1), BLOCK)[: len(rows)]
    return levels


def in_class(sizes: np.ndarray, least: float) -> np.ndarray:
    return (sizes > least) & (sizes < SPAN * least)


def classes(sizes: np.ndarray, spread: float) -> Iterator[float]:
    """The least size of each class that has events, from the largest down."""
    if not spread or not (large := sizes > SMALLEST * spread).any():
        return
    steps = np.floor((np.log(sizes[large]) - math.log(SMALLEST * spread)) / math.log(STEP))
    for step in np.unique(np.r_[steps, np.maximum(steps - 1, 0)])[::-1][:MOST_CLASSES]:
        yield SMALLEST * spread * STEP**step


def one_sided(deviations: np.ndarray, recent: np.ndarray, least: float, spread: float) -> bool:
    """Whether a class leans one way: clearly in the `recent` rows, or with all smaller events."""
    signs = np.sign(deviations[recent][np.abs(deviations[recent]) > least])
    if abs(signs.sum()) > LEANING * math.sqrt(len(signs)):
        return True
    signs = np.sign(deviations[np.abs(deviations) > min(least, STEP * SMALLEST * spread)])
    return bool(abs(signs.mean()) > NEARLY_ALL)


def by_chance(points: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """Each row's size, if its point has also given a far smaller deviation, and otherwise 0."""
    keys = (points * np.sqrt(np.arange(2.0, points.shape[1] + 2))).sum(axis=1)
    labels = np.unique(keys, return_inverse=True)[1]
    sizes = np.abs(deviations)
    smallest = np.full(labels.max() + 1, np.inf)
    np.minimum.at(smallest, labels, sizes)
    return np.where(STEP * smallest[labels] < sizes, sizes, 0)

"""Prefers a place whose value is well known to a loud one that only might be as good.

A search under noise that differs from place to place drifts to where luck is largest. So places are
judged by an upper bound on their level, which follows from the values nearest to them. The bound
tightens as the run grows, and a loud place that is truly better then wins.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from noisyport_solvers._sampling import quantile

PLACES, MOST_ROWS = 12, 1000  # that are looked at, which bounds the time
FEWEST = 16  # neighbours, from which a spread is known to within about a third
QUIETER = 5.0  # times, which those errors do not reach by chance
CAUTION = 2.0  # standard errors of a median


class Place(NamedTuple):
    bound: float
    spread: float
    point: np.ndarray


def place(point: np.ndarray, points: np.ndarray, values: np.ndarray) -> Place:
    """What the nearest values say of a point."""
    count, offsets = max(FEWEST, round(math.sqrt(len(values)))), points - point
    near = values[np.argpartition(np.einsum("ij,ij->i", offsets, offsets), count)[:count]]
    level = quantile(near, 0.5)
    spread = 1.48 * quantile(np.abs(near - level), 0.5)
    return Place(level + CAUTION * 1.25 * spread / math.sqrt(count), spread, point)


class Steady:
    """Remembers the quiet place with the lowest bound, where the noise differs that much."""

    def __init__(self) -> None:
        self._quiet: Place | None = None
        self._points = self._values = np.zeros(0)

    def review(self, points: np.ndarray, values: np.ndarray) -> None:
        some = slice(None, None, math.ceil(len(values) / MOST_ROWS) or 1)
        self._points, self._values, self._quiet = points[some], values[some], None
        if len(values) > 2 * FEWEST:
            # Early points are the most spread out, so more of the places are taken from them.
            rows = (np.linspace(0, 1, PLACES) ** 2 * (len(points) - 1)).astype(int)
            places = [place(point, self._points, self._values) for point in points[rows]]
            loudest = max(each.spread for each in places)
            quiet = [each for each in places if 0 < QUIETER * each.spread < loudest]
            self._quiet = min(quiet, key=lambda each: each.bound, default=None)

    def choose(self, centre: np.ndarray) -> np.ndarray:
        """The point to recommend, given the solver's own."""
        if not (quiet := self._quiet):
            return centre
        here = place(centre, self._points, self._values)
        loud = here.spread > QUIETER * quiet.spread and here.bound > quiet.bound
        return quiet.point if loud else centre

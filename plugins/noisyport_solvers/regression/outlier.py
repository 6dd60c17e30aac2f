"""Checks a value that is far better than the model allows: it is luck, or a basin that it misses.

The point and the centre are evaluated afresh, side by side. Luck does not repeat, so a point that
is clearly ahead in each of two such duels is followed.
"""

from __future__ import annotations

import math

import numpy as np

from noisyport import Results

DUELS = 2  # one win may be the centre's bad luck
MARGIN = 2.0  # deviations by which the point must win each
BEYOND = 0.5  # deviations beyond the best value that Gaussian noise gives in as many tries
WARINESS = 0.25  # how much each false alarm raises that bar, so that heavy noise costs few duels


class OutlierCheck:
    """At most one point is checked at a time."""

    def __init__(self) -> None:
        self._pair: np.ndarray | None = None  # the point and the centre
        self._out = False  # whether the pair is being evaluated
        self._wins, self._margin = 0, 0.0
        self._lucky: set[bytes] = set()  # the points that have lost

    def screen(
        self, points: np.ndarray, gains: np.ndarray, deviation: float, centre: np.ndarray
    ) -> None:
        """Pick a point to check, given how far each value is below the centre's prediction."""
        if self._pair is not None:
            return
        bar = (math.sqrt(2 * math.log(len(gains))) + BEYOND) * (1 + WARINESS * len(self._lucky))
        rows = np.flatnonzero(gains > bar * deviation)
        for row in rows[np.argsort(-gains[rows], kind="stable")]:
            if points[row].tobytes() not in self._lucky:
                self._pair = np.array([points[row], centre])
                self._wins, self._margin = 0, MARGIN * deviation
                return

    def ask(self) -> np.ndarray | None:
        """The next duel, if one is due."""
        if self._pair is None or self._out:
            return None
        self._out = True
        return self._pair.copy()

    def asked_for(self, results: Results) -> bool:
        """Whether these are the duel's results, or a part of them."""
        if self._pair is None or not self._out or len(results.points) > 2:
            return False
        return bool((results.points[:, None] == self._pair).all(axis=2).any(axis=1).all())

    def tell(self, results: Results, unit: float) -> np.ndarray | None:
        """Take a duel's results, whose values have this `unit`. Gives the point once it has won."""
        assert self._pair is not None
        point, self._out = self._pair[0], False
        if len(results.points) < 2:
            return None
        lead = (results.mean[1] - results.mean[0]) / unit if results.count[1] else math.inf
        won = results.count[0] > 0 and lead > self._margin
        self._wins += won
        if not won:
            self._lucky.add(point.tobytes())
        if not won or self._wins == DUELS:
            self._pair = None
        return point if self._wins == DUELS else None

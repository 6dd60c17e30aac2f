"""Checks a point that seems better than the model's best: luck, or a well that the model misses.

A well that is narrower than the design shows in few values, which a robust fit ignores. So the
search keeps *landmarks*: its start, and any point whose value is better than noise explains. A
landmark's level is the mean of those of its values that had no part in picking it.

While a level seems to be below the model's best, its point is evaluated again. An ordinary point of
the design goes with it, to show how far off the model is on that seed. Luck does not repeat, so a
level that stays clearly lower proves the design too wide.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from noisyport import Results

# These are in the model's deviations.
BEYOND = 0.5  # beyond the best value that Gaussian noise gives in as many tries
LEAST = 0.6  # a smaller gain is not worth a narrower design, and would take too long to prove
LARGEST = 3.0  # a gain counts up to this, since one may be the ordinary point's bad luck
# A gain over its error, at which it is worth another evaluation, and at which it is proved. The
# proof takes two of the largest gains, or five that are twice the noise.
SUSPECT, PROOF = 1.0, 4.2
WARINESS = 0.25  # how much each false alarm raises the bar, so that heavy noise costs few checks


@dataclass
class _Landmark:
    point: np.ndarray
    picked: bool  # for its first value, which therefore does not count
    values: list[tuple[float, float]] = field(default_factory=list)  # with the deviation then
    proved: bool = False

    def gain(self, best: float, deviation: float) -> tuple[float, float]:
        """By how many deviations its level is below `best`, and how many values that is worth.

        A value from a time of larger deviations counts for less.
        """
        total = worth = 0.0
        for value, then in self.values:
            weight = min(deviation / then, 1) ** 2
            total += weight * min(max((best - value) / deviation, -LARGEST), LARGEST)
            worth += weight
        return total / (worth or 1), worth


class OutlierCheck:
    """At most one point is checked at a time."""

    def __init__(self, paired: bool) -> None:
        self._paired = paired
        self._landmarks: dict[bytes, _Landmark] = {}
        self._alarms = 0  # the false ones
        self._suspect: _Landmark | None = None
        self._out: np.ndarray | None = None  # the suspect and the ordinary point
        self._best = self._deviation = 0.0  # the model's, when the check began
        self._rise = 0.0  # of the model, from its best to the ordinary point

    def mark(self, point: np.ndarray, picked: bool = False) -> _Landmark:
        return self._landmarks.setdefault(point.tobytes(), _Landmark(point.copy(), picked))

    @property
    def misses_a_well(self) -> bool:
        """Whether the model's best has yet to reach the level of a proved landmark."""
        proved = (each for each in self._landmarks.values() if each.proved)
        return any(each.gain(self._best, self._deviation)[0] > 0 for each in proved)

    def screen(self, points: np.ndarray, gains: np.ndarray, best: float, deviation: float) -> None:
        """Pick a point to check, given how many deviations each value is below the model's best."""
        if self._suspect or self._out is not None or not 0 < deviation < math.inf:
            return
        self._best, self._deviation = best, deviation
        for landmark in self._landmarks.values():
            if self._paired or not landmark.values:  # a paired fit's levels hold for it alone
                own = gains[(points == landmark.point).all(axis=1)][landmark.picked :]
                landmark.values = [(best - gain * deviation, deviation) for gain in own.tolist()]
        likeliest = max(self._landmarks.values(), key=self._evidence, default=None)
        if likeliest and self._evidence(likeliest) > SUSPECT:
            self._suspect = likeliest
            return
        bar = (math.sqrt(2 * math.log(len(gains))) + BEYOND) * (1 + WARINESS * self._alarms)
        rows = np.flatnonzero(gains > bar)
        for row in rows[np.argsort(-gains[rows], kind="stable")]:
            if points[row].tobytes() not in self._landmarks:
                self._suspect = self.mark(points[row], picked=True)
                return

    def _evidence(self, landmark: _Landmark) -> float:
        """Its gain over the gain's error. Even a rough old value can earn it a new one."""
        gain, worth = landmark.gain(self._best, self._deviation)
        return gain * math.sqrt(max(worth, 1)) if gain > LEAST else 0.0

    @property
    def due(self) -> bool:
        return self._suspect is not None and self._out is None

    def drop(self) -> None:
        """End a check whose model no longer holds."""
        self._suspect = None

    def ask(self, ordinary: np.ndarray, rise: float) -> np.ndarray:
        """The pair that is due, given an ordinary point and how far the model rises to it."""
        assert self._suspect
        self._out, self._rise = np.array([self._suspect.point, ordinary]), rise
        return self._out.copy()

    def asked_for(self, results: Results) -> bool:
        """Whether these are the pair's results, or a part of them."""
        if self._out is None or len(results.points) > 2:
            return False
        return bool((results.points[:, None] == self._out).all(axis=2).any(axis=1).all())

    def tell(self, results: Results) -> np.ndarray | None:
        """Take the pair's results. Gives the suspect once it is proved."""
        suspect, self._out = self._suspect, None
        if not suspect or len(results.points) < 2:
            return None
        value, ordinary = np.where(results.count > 0, results.mean, math.inf).tolist()
        offset = ordinary - self._rise - self._best if math.isfinite(ordinary) else 0.0
        suspect.values.append((value - offset, self._deviation))
        evidence = self._evidence(suspect)
        if SUSPECT < evidence < PROOF:
            return None
        self._suspect = None
        suspect.proved |= evidence >= PROOF
        self._alarms += not suspect.proved
        return suspect.point if evidence >= PROOF else None

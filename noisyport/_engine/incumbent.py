"""Keeps what a run has found, so that its answer is not worse than a point that it has measured.

Solvers recommend points that they have never evaluated. Under noise that is right, since the lowest
value seen is usually luck. Two measured points can still be better, and each is checked against the
leader's point shortly before the search ends:

- With no noise, the lowest value is no luck. Its point is the answer.
- Under noise, the start was not picked for its value. It is the answer if it wins a race.
"""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport._engine.comparison import Entrant, OpenComparison
from noisyport._engine.member import Member
from noisyport._engine.tally import Tally
from noisyport.contract import Results

ROUNDING = 1e-14  # a sum may differ by this much when it is taken in another order
COINCIDENCE = 0.01  # the most likely that agreeing repeats may be under noise, to count as proof
MAX_NUMBERS = 1 << 16  # coordinates of the points that are remembered, which bounds the memory
# The start is raced only if it is below most of the leader's latest values, so few runs pay for it.
LATEST, BELOW = 32, 0.3
SAMPLES = 0.5  # of each point in that race, over the root of the run's length
FIRST_CHECK, CHECK_GROWTH = 20, 1.5  # evaluations at the checks of a run that has no budget


class Repeats:
    """Tells from the points that are evaluated again whether the objective has noise."""

    def __init__(self) -> None:
        self.noisy = False
        self._agreed = self._ties = 0  # repeats, and pairs of points with one value
        self._first: dict[bytes, tuple[float, int]] = {}  # a point's value, and its seed's label
        self._values: Counter[float] = Counter()  # how many points gave each

    @property
    def exact(self) -> bool:
        """Whether more repeats have agreed than ties, as between wins and losses, would explain."""
        if self.noisy or not self._agreed or (points := len(self._first)) < 2:
            return False
        return (2 * self._ties / points / (points - 1)) ** self._agreed < COINCIDENCE

    def recall(self, point: np.ndarray, value: float) -> None:
        self._first.setdefault(point.tobytes(), (value, -1))

    def add(self, results: Results) -> None:
        self.noisy |= bool((np.sqrt(results.variance) > ROUNDING * np.abs(results.mean)).any())
        if self.noisy:
            return
        if len(self._first) * results.points.shape[1] > MAX_NUMBERS:
            self._first, self._values, self._ties = {}, Counter(), 0
        labels = results.group if results.group is not None else np.full(len(results.mean), -1)
        for row in np.flatnonzero(results.count):
            key, value, label = results.points[row].tobytes(), results.mean[row], labels[row]
            self._agreed += int(results.count[row]) - 1
            if key not in self._first:
                self._first[key] = value, label
                self._ties += self._values[value]
                self._values[value] += 1
            elif not math.isclose(value, self._first[key][0], rel_tol=ROUNDING):
                self.noisy = True
            elif label < 0 or label != self._first[key][1]:  # one seed agrees with itself anyway
                self._agreed += 1


class Incumbent:
    """Watches the results, asks for the checks, and has the last word on the recommendation."""

    def __init__(self, start: np.ndarray, tally: Tally, paired: bool) -> None:
        self._start, self._tally, self._paired = start, tally, paired
        self.repeats = Repeats()
        self.batch: OpenBatch | None = None  # the latest check
        self._at_start = math.nan  # its first value; infinite if that failed or is awaited
        self._latest = np.zeros(0)  # the leader's values
        self._start_won = self._ended = False  # the latter once the last check has been made
        self._due = float(FIRST_CHECK)

    def choose(self, point: np.ndarray) -> np.ndarray:
        """The run's recommendation, given the leader's."""
        if self.repeats.exact and self._tally.lowest_at is not None:
            return self._tally.lowest_at
        return self._start if self._start_won else point

    def search_on(self) -> None:
        """The search has more to spend, so the last check is still to come."""
        self._ended = False

    def note(self, results: Results, led: bool) -> None:
        """Take any batch's results. `led` is whether the leader asked for it."""
        if not self.repeats.noisy:
            self.repeats.add(results)
        good = results.count > 0
        if not math.isfinite(self._at_start):
            for row in np.flatnonzero((results.points == self._start).all(axis=1))[:1]:
                self._at_start = results.mean[row] if good[row] else math.inf
        if led:
            self._latest = np.concatenate([self._latest, results.mean[good]])[-LATEST:]

    def _rival(self) -> tuple[np.ndarray, int] | None:
        """The point to check, and how many samples of it and of the leader's that takes."""
        tally, latest = self._tally, self._latest
        if latest.size and self._at_start < math.inf and not self.repeats.exact:
            samples = int(SAMPLES * math.sqrt(tally.nfev))  # which also show if there is no noise
            if samples > 1 and np.count_nonzero(latest <= self._at_start) <= BELOW * len(latest):
                return self._start, samples
        if tally.lowest_at is not None and not self.repeats.noisy:
            return tally.lowest_at, 1
        return None

    def cost(self) -> int:
        """The evaluations to hold back for the last check."""
        rival = None if self._ended else self._rival()
        return 2 * rival[1] if rival else 0

    def check(self, leader: Member, room: float, overlap: float) -> OpenBatch | None:
        """A check of the leader's point, if one is due with `room` evaluations left.

        The last comes early by the `overlap` of trials, so that its values arrive in time.
        """
        if self._latest.size and math.isnan(self._at_start):  # no solver began with it
            self._at_start = math.inf
            return OpenBatch(self._start[None], 1, "", "comparison", authors=[leader.name])
        if room == math.inf:
            if self._tally.nfev < self._due:
                return None
            self._due = CHECK_GROWTH * self._tally.nfev
        elif self._ended or room > self.cost() + 2 * overlap:
            return None
        self._ended, self._start_won = room < math.inf, False
        if not (rival := self._rival()) or room < 2:
            return None
        if not self.repeats.noisy:
            self.repeats.recall(rival[0], self._tally.lowest)
        leader.refresh()
        points, samples = np.array([leader.best, rival[0]]), int(min(rival[1], room / 2))
        self.batch = OpenBatch(points, samples, "", "comparison", authors=[leader.name] * 2)
        return self.batch

    def take(self, batch: OpenBatch, tail_size: float) -> None:
        """Judge a check. The leader's point wins what is too close to call."""
        if batch.total > 2 and np.array_equal(batch.points[1], self._start):
            entrants = [Entrant("", point, 0, True, tail_size) for point in batch.points]
            race = OpenComparison(entrants, 0, "race", self._paired)
            race.take(batch)
            self._start_won = race.counts.min() > 1 and race.ranking()[0] == 1
            if not self._start_won:
                self._at_start = race.summary()[0][1]

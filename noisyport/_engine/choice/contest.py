"""A race that spends a whole budget on finding the best of many entrants.

It puts none out. Each round samples those for which a sample most lowers the chance of a wrong
pick. With g the gap between an entrant and the leader and s its standard error, that is taken to be
in proportion to exp(-g²/2s²) / s², times what the sample takes off the variance of the gap.
"""

from __future__ import annotations

import math

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport._engine.choice.standings import Standings
from noisyport._engine.race import Entrant, Race

# Every entrant starts with the same samples: this share of the budget, but from 1 to this many.
FIRST_SHARE, MOST_FIRST = 0.15, 5
ROUND = 0.04  # of the samples so far. Smaller rounds cost more time, and pick no better
GROWTH = 0.25  # of an entrant's samples, which is the most that one round adds after its first


class Contest(Race):
    """Its rounds may overlap. `values` has NaN for each sample that is out, and infinity for each
    that failed. In a paired run the place of a value there is the number of its seed.
    """

    def __init__(self, entrants: list[Entrant], paired: bool) -> None:
        super().__init__(entrants, 0, "contest", paired)
        self.leader = 0  # as of the latest round
        self._room = 0

    def standings(self) -> Standings:
        return Standings(self.values, self.paired)

    def open(self, room: float) -> OpenBatch | None:
        """The next round, which takes at least 1 of the `room`, and at most all."""
        self._room, before = int(room), self.counts
        if batch := super().open(room):
            batch.groups = before[self._rows]  # so each entrant's seeds go on from its last one
            counts = np.broadcast_to(batch.repeats, batch.size)
            for row, count in zip(self._rows, counts, strict=True):
                self.values[row] = np.append(self.values[row], np.full(count, np.nan))
        return batch

    def record(self, entrant: int, place: int | None, value: float) -> None:
        """Take a value that was asked for, or a further one if `place` is None."""
        value = value if math.isfinite(value) else math.inf
        if place is None:
            self.values[entrant] = np.append(self.values[entrant], value)
        else:
            self.values[entrant][place] = value

    def _wanted(self) -> np.ndarray:
        counts = self.counts
        first = min(max(FIRST_SHARE * self._room // len(counts), 1), MOST_FIRST)
        if not counts.all():
            return _taken(np.where(counts, 0, int(first)), counts, self._room)
        standings, wanted = self.standings(), (GROWTH * counts).astype(int) + 1
        seen, answered = standings.seen, standings.samples + standings.failures
        # One that has only failed is tried again at once, and one that is still out can wait.
        urgency = np.where(seen | standings.hopeless | (answered < counts), -np.inf, np.inf)
        if seen.any():
            worth, leader = _worth(standings, (counts - answered)[seen])
            urgency[seen], leader = worth, int(np.flatnonzero(seen)[leader])
            self.leader = leader
            if self.paired:  # a seed that the leader has not met compares nothing with it
                if (behind := counts.max() - counts[leader]) > 0:
                    wanted[leader], urgency[leader] = behind, np.inf
                elif np.count_nonzero(counts == counts.max()) == 1 and seen.sum() > 1:
                    urgency[leader] = -np.inf
        size = min(self._room, math.ceil(ROUND * counts.sum()))
        return _taken(wanted, np.lexsort((counts, standings.hopeless, -urgency)).argsort(), size)


def _worth(standings: Standings, pending: np.ndarray) -> tuple[np.ndarray, int]:
    """The logarithm of what a sample of each is worth, and who leads."""
    weight, leader = standings.weight + pending, int(standings.expected.argmin())
    own = standings.variance / weight
    apart, gaps = own + own[leader], standings.expected - standings.expected[leader]
    doubt = -(gaps**2) / (2 * apart) - np.log(apart)
    if len(doubt) > 1:  # a sample of the leader bears on every gap
        doubt[leader] = np.logaddexp.reduce(np.delete(doubt, leader))
    return doubt + np.log(own / weight), leader


def _taken(wanted: np.ndarray, turn: np.ndarray, size: int) -> np.ndarray:
    """What each gets of `size` samples, if they take what they want in `turn`."""
    order, given = np.argsort(turn, kind="stable"), np.zeros_like(wanted)
    given[order] = np.diff(np.minimum(wanted[order].cumsum(), size), prepend=0)
    return given

"""The points that a solver adds to its batches, to learn where rare values come."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from noisyport import Batch, Context
from noisyport_solvers._sampling import least_widths, most_widths

# What a row is: the solver's point, the centre as the survey's partner, the survey's, another
# solver's, or a scout.
OWN, PARTNER, SURVEY, OTHER, SCOUT = range(5)
# Scouts for each of the solver's points. They find a prize that comes once in 50 within 1,000
# evaluations, and cost a search that has none to find as much as this share.
SCOUTS = 0.05
SCOUTED = 150  # scouts, after which a prize would be too rare to prove, and their share falls
WIDEST = 3.0  # a box is 4 wide, so this reaches across it from a corner
OVERHANG = 1.0  # beyond a far face, on which a fifth of the points then lie: ends show a trend best
SHARE = 0.6  # survey points for each of the solver's own, at first
PATIENCE = 15  # events in the survey, after which its share falls
# A solver whose points are this many times closer together has little use for more of them, and the
# survey's share is that many times larger.
PINPOINT, KEENER = 50.0, 6.0
ROUNDEST = 0.1  # the narrowest first width over the widest, so that every axis is surveyed
LEAST_FIRST = 0.01  # a first width, since a search may have narrowed far below what noise can show
FASTEST = 10.0  # the most that the widths change at once


class Survey:
    """Uniform points about the centre, with standard deviations of `widths`.

    A prize may never come where the typical value is best. So while there is no survey, a few
    scouts may go all over the box.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self.widths = np.zeros(context.dimension)
        self.share = 0.0  # survey points for each of the solver's; 0 while there is no survey
        self.again: list[np.ndarray] = []  # points to repeat
        self.scouting = False
        self._owed, self._scouted = 0.0, 0
        self._out: Counter[tuple[bytes, int]] = Counter()

    def repeat(self, point: np.ndarray) -> None:
        """Ask for an event's point again. Of several requests, the first and the last stand.

        They come from the largest class down. The largest matters most but may be a wall, and the
        smallest may only be the older values of a search that is still closing in.
        """
        if not any(np.array_equal(point, other) for other in self.again):
            self.again[1:] = [point]

    def extend(self, batch: Batch, centre: np.ndarray) -> Batch:
        """The batch with the survey's points that are due.

        In a paired run each shares a seed with the centre alone. A rare value comes with a seed, so
        the evidence grows with the number of seeds.
        """
        points = np.asarray(batch.points)
        if self.share:
            self._owed += self.share * len(points) / (1 + self._context.paired)
        elif self.scouting:
            self._owed += SCOUTS * len(points) * SCOUTED / max(self._scouted, SCOUTED)
        if self._owed < 1 and not self.again:
            return batch
        count, self._owed = divmod(self._owed, 1)
        context, tag = self._context, SURVEY if self.share or self.again else SCOUT
        widths = self.widths if self.share else most_widths(context, centre, WIDEST)
        extra, groups = np.vstack([self._draw(int(count), centre, widths), *self.again]), None
        self.again = []
        self._scouted += len(extra) * (tag == SCOUT)
        self._out.update((point.tobytes(), tag) for point in extra)
        if context.paired:
            seeds = np.arange(len(extra))
            if tag == SURVEY:
                centre = np.clip(centre, context.lower, context.upper)
                self._out[centre.tobytes(), PARTNER] += len(extra)
                extra, seeds = np.insert(extra, seeds, centre, axis=0), np.repeat(seeds, 2)
            groups = np.zeros(len(points), int) if batch.groups is None else np.array(batch.groups)
            groups = np.r_[groups, groups.max() + 1 + seeds]
        return Batch(np.vstack([points, extra]), batch.repeats, groups)

    def _draw(self, count: int, centre: np.ndarray, widths: np.ndarray) -> np.ndarray:
        context, half = self._context, math.sqrt(3) * widths
        centre = np.clip(centre, context.lower, context.upper)
        low = context.lower - OVERHANG * (centre > context.lower + OVERHANG)
        high = context.upper + OVERHANG * (centre < context.upper - OVERHANG)
        low, high = np.maximum(centre - half, low), np.minimum(centre + half, high)
        drawn = low + (high - low) * context.rng.random((count, len(centre)))
        return np.clip(drawn, context.lower, context.upper)

    def claim(self, points: np.ndarray) -> np.ndarray:
        """Who asked for each of a batch's points. The survey's come last."""
        tags = np.full(len(points), OWN)
        for row in reversed(range(len(points))):
            if not self._out:
                break
            key = points[row].tobytes()
            if tag := next((t for t in (SURVEY, PARTNER, SCOUT) if (key, t) in self._out), OWN):
                tags[row] = tag
                self._out[key, tag] -= 1
                if not self._out[key, tag]:
                    del self._out[key, tag]
        return tags

    def begin(self, local: np.ndarray, rise: float) -> None:
        """Aim for values that rise `rise` times as much as within the `local` widths, in a bowl."""
        self.widths = np.maximum(local, max(ROUNDEST * local.max(), LEAST_FIRST)) * math.sqrt(rise)

    def adjust(self, risen: float) -> None:
        """Correct the widths, given how far the values have risen, over the aim."""
        self.widths = self.widths / min(math.sqrt(max(risen, FASTEST**-2)), FASTEST)

    def go_on(self, centre: np.ndarray, local: np.ndarray, events: int) -> None:
        """Set the share, given the solver's `local` widths and the survey's events so far."""
        most = most_widths(self._context, centre, WIDEST)
        self.widths = np.clip(self.widths, least_widths(self._context), most)
        self.share = SHARE * math.sqrt(PATIENCE / max(events, PATIENCE))
        if (PINPOINT * local < self.widths).all():
            self.share *= KEENER

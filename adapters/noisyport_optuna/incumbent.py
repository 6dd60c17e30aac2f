"""Keeps a study's recommendation while solvers that have started afresh catch up with it.

They begin with bold steps, so their first recommendations are much worse than a converged one.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from noisyport_optuna.space import Point

GRACE = 1.5  # it stands until the study is this many times as long as when it was made
WINDOW = 30  # trials
CLEARLY = 3.0  # standard deviations


class Incumbent:
    """The point `x` of an earlier run, which stands until trial `until` unless it is beaten."""

    def __init__(self, x: Point, solver: str, until: int, run: int) -> None:
        self.x, self.solver = x, solver
        self._until, self._run = until, run
        self._before: deque[float] = deque(maxlen=WINDOW)
        self._after: deque[float] = deque(maxlen=WINDOW)

    def survives(self, number: int, loss: float) -> bool:
        """Take in a trial. It ends the grace, or shows the new run to be clearly ahead, or not."""
        loss = math.inf if math.isnan(loss) else loss
        if number < self._run:
            self._before.append(loss)
            return True
        self._after.append(loss)
        beaten = clearly_lower(np.array(self._after), np.array(self._before))
        return number < self._until and not beaten


def clearly_lower(new: np.ndarray, old: np.ndarray) -> bool:
    """By the Mann-Whitney test, in its normal approximation with no correction for ties.

    `scipy.stats.mannwhitneyu` always corrects for them. It would therefore judge failed trials,
    which tie, otherwise than stored studies did, and those would no longer replay.
    """
    lead = int((new[:, None] < old).sum()) - int((new[:, None] > old).sum())
    n, m = len(old), len(new)
    return lead > CLEARLY * math.sqrt(n * m * (n + m + 1) / 3)

"""Says when no more than a tolerance is left to gain near the answer."""

from __future__ import annotations

import math

import numpy as np

from noisyport._engine.team import Team
from noisyport.models import Surface
from noisyport.models.headroom import headroom

FIRST_LOOK = 10  # evaluations
# Each look costs a fit and is a chance to stop by luck. This spacing overshoots by a fifth.
LOOK_GROWTH = 1.4


class Lookout:
    """It has a surface of its own, so that the judge never leans on a fit that was made for it."""

    def __init__(self, team: Team, geometric: bool) -> None:
        self._team, self._geometric = team, geometric
        self._surface = Surface(team.surface._domain, team.evidence, neutral=True)
        self._look_due = float(FIRST_LOOK)

    @property
    def due(self) -> bool:
        return self._team.evidence.count >= self._look_due

    def headroom(self, x: np.ndarray, sign: float) -> float:
        """In the objective's units. `sign` is -1 if the run maximises."""
        space, evidence, surface = self._team.space, self._team.evidence, self._surface
        self._look_due = LOOK_GROWTH * evidence.count
        if self._team.leader.violation > 0:  # a point that is not feasible is never good enough
            return math.inf
        surface.move(x, self._team.width)
        left = headroom(surface, evidence, x, space.feasible if space.region else None)
        if not (self._geometric and left < math.inf and (fit := surface.fit())):
            return left
        logarithm = evidence.unit * float(fit.value(fit.mean(x[None])[0]))
        with np.errstate(all="ignore"):
            return float(abs(np.exp(sign * logarithm) - np.exp(sign * (logarithm - left))))

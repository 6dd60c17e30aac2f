"""Copies of a member that has settled, which search other basins one after another."""

from __future__ import annotations

import numpy as np

from noisyport._engine.member import Member
from noisyport._engine.team import Team

WEIGHT = 0.4  # of the first restarts, beside the leader's
PATIENCE = 6  # restarts that halve it, so that a problem with one basin pays ever less
LONGEST = 30  # evaluations of a restart, for each dimension and two more
WIDTH = 0.4  # of its first steps, so that it stays in the basin that it lands in
RETURNED = 0.15  # of its first distance from a known bottom, at which it has reached that
STARTS = 8  # random points, of which it takes the farthest from those bottoms and starts
MAX_DIMENSION = 40  # beyond, a few restarts see nothing of the space


class Restarts:
    def __init__(self, team: Team) -> None:
        self._team, self._first_window = team, team.surface.bounds
        self.name = ""  # of the copy, once there is one
        self._bottoms: list[np.ndarray] = []  # where the earlier ones ended
        self._starts: list[np.ndarray] = []

    @property
    def weight(self) -> float:
        # With no noise, a basin that has been descended has nothing more to give.
        first = 1.0 if self._team.leader.context.exact else WEIGHT
        return first * PATIENCE / (PATIENCE + len(self._bottoms))

    def keep_one_going(self) -> int | None:
        """Start a copy if one is due, and give the evaluations of the one that it replaces."""
        team = self._team
        if copy := team.members.get(self.name):
            if copy.retired or copy.batches or not self._is_over(copy):
                return None
            self._bottoms = [*self._bottoms, copy.best]
            factory = copy.factory
        else:
            settled = [member for member in team.active if member.settled]
            if not settled or team.space.dimension > MAX_DIMENSION:
                return None
            self.name, factory = f"{settled[0].name} restarts", settled[0].factory
        team.start(self.name, factory, self._far_point(), WIDTH * team.width)
        return copy.evaluations if copy else 0

    def _known(self) -> np.ndarray:
        return np.array([self._team.evidence.best, *self._bottoms[-50:]])

    def _is_over(self, copy: Member) -> bool:
        now, first = (
            np.linalg.norm(self._known() - x, axis=1) for x in (copy.best, copy.context.start)
        )
        spent = copy.evaluations > LONGEST * (len(copy.best) + 2)
        return bool(copy.evaluations and (copy.settled or spent or (now < RETURNED * first).any()))

    def _far_point(self) -> np.ndarray:
        team = self._team
        corners = np.vstack([self._first_window, team.surface.bounds])  # which may have narrowed
        low, high = corners.min(axis=0), corners.max(axis=0)
        points = team.space.snap(team.rng.uniform(low, high, (STARTS, len(low))))
        tried = np.vstack([self._known(), *self._starts])
        gaps = np.linalg.norm((points[:, None] - tried) / (high - low), axis=2)
        self._starts = [*self._starts[-50:], points[gaps.min(axis=1).argmax()]]
        return self._starts[-1]

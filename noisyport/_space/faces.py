"""Feasible sets of no volume that lie on the faces of the box, such as "at most two are not 0".

No slope leads to such a set, and no random point falls in it. It is reached by putting coordinates
exactly on a bound. The middle of the ranges is tried too, since that is 0 where they are symmetric.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

MAX_COORDINATES = 200  # since a repair takes up to two calls of the constraints for each
SURVEYED = 4  # places from which each kind of face is tried, before it is given up
OFF_FACE = 1e-6  # in standard coordinates: a set that ends within this of a face has no volume


class Place(NamedTuple):
    """A point, with each row's excess there and their sum in units of the rows' usual sizes."""

    point: np.ndarray
    excess: np.ndarray
    violation: float  # 0 if the point is feasible, and infinite if a broken row gives no number


class Faces:
    """Finds which kinds of face hold feasible points, and moves points onto those."""

    def __init__(self, region: Any) -> None:
        self._region = region
        self._kinds: list[int] = []

    def _targets(self, point: np.ndarray) -> list[np.ndarray]:
        """Where each coordinate may be put, for each kind of face."""
        low, high = self._region.space.lower, self._region.space.upper
        return [low, high, np.where(point - low <= high - point, low, high), np.zeros(len(point))]

    def survey(self, stuck: Sequence[Place]) -> list[Place]:
        """Try every kind from these infeasible places, and give the feasible ones that it finds."""
        found: list[Place] = []
        for place in stuck[: SURVEYED if self._region.real.sum() <= MAX_COORDINATES else 0]:
            for kind, target in enumerate(self._targets(place.point)):
                if (moved := self._onto(place, target)) is None:
                    continue
                found.append(moved)
                beside = moved.point + OFF_FACE * np.sign(place.point - moved.point)
                if kind not in self._kinds and not self._cured(place)(self._region.place(beside)):
                    self._kinds.append(kind)
        return found

    def nearest(self, stuck: Place, other: Place) -> Place:
        """The feasible place on a face that is nearest to `stuck`, unless `other` is nearer."""
        targets = self._targets(stuck.point) if self._kinds else []
        found = filter(None, (self._onto(stuck, targets[kind]) for kind in self._kinds))
        return min([*found, other], key=lambda place: math.dist(place.point, stuck.point))

    def _cured(self, stuck: Place) -> Callable[[Place], bool]:
        """A test of whether a place meets the rows that no slope could mend at `stuck`."""
        region = self._region
        rows = (region.parts(stuck.excess) > 0) & ~(region.linear & region.slopes.any(axis=1))
        return lambda place: not region.parts(place.excess)[rows].any()

    def _onto(self, stuck: Place, target: np.ndarray) -> Place | None:
        """Put the nearest coordinates on `target` until that helps, and free those not needed.

        The free coordinates then move to meet the other rows, such as a mixture's total.
        """
        region, cured = self._region, self._cured(stuck)
        gaps = np.where(region.real, np.abs(stuck.point - target), np.inf)
        order = np.argsort(gaps, kind="stable")[: np.isfinite(gaps).sum()]
        held = np.zeros(len(gaps), dtype=bool)
        for i in order:
            held[i] = True
            if cured(place := region.place(np.where(held, target, stuck.point))):
                break
        else:
            return None
        for i in order[held[order] & (gaps[order] > 0)][-2::-1]:
            held[i] = False
            if cured(freed := region.place(np.where(held, target, stuck.point))):
                place = freed
            else:
                held[i] = True
        place = region.newton(place, held) if place.violation else place
        return None if place.violation else place

"""What both kinds of space share: known constraints, which stand between solvers and points."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from noisyport._space.constraints import Constraints
from noisyport._space.frame import Frame
from noisyport._space.region import Region
from noisyport._space.rounding import ROUNDING, mended

REMEMBERED = 1 << 20  # numbers in the repairs that are kept, so that each is worked out once


class Coordinates(ABC):
    """A map between the user's points and standard coordinates.

    With constraints, `decode` gives the feasible point nearest to each that it is given. Every
    point that reaches the user comes through it, so none breaks a constraint.
    """

    dimension: int
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    step: np.ndarray
    kinds: np.ndarray  # "real", "integer" (as any stepped value is) or "category"
    parameter: np.ndarray  # a number that only the coordinates of one category share
    branching: np.ndarray  # whether some condition names the coordinate's parameter
    conditional: np.ndarray  # whether the coordinate's parameter can be off
    started: bool  # whether the user gave x0
    # |x0| in standard units, which hints at a coordinate's scale. It is infinite where there is no
    # hint: x0 is 0 or not given, the user gave `scale`, or the coordinate is discrete or a log.
    start_size: np.ndarray
    region: Region | None = None
    frame: Frame

    @abstractmethod
    def _encode(self, name: str, x: Any) -> np.ndarray: ...

    @abstractmethod
    def _decode(self, points: np.ndarray) -> np.ndarray: ...

    def _encode_all(self, points: Sequence[Any], name: Callable[[int], str]) -> np.ndarray:
        return np.array([self._encode(name(i), x) for i, x in enumerate(points)])

    def _snap(self, points: np.ndarray) -> np.ndarray:
        return points

    def _active(self, points: np.ndarray) -> np.ndarray:
        return np.ones(points.shape, dtype=bool)

    def neighbours(self, point: np.ndarray) -> np.ndarray:
        """The points that differ by one step in one integer, or in one category."""
        return np.zeros((0, len(point)))

    def constrain(self, constraints: Constraints) -> None:
        region = Region(copy.copy(self), constraints)
        start = self.start
        if region.place(start).violation:
            start = region.nearest(start[None])[0]
        frame = self.frame = Frame(region, start)
        self.region, self.dimension = region, len(frame.step)
        self.lower, self.upper, self.step = frame.lower, frame.upper, frame.step
        self.start = frame.inward(start[None])[0]
        self.kinds = frame.carry(self.kinds, "real")
        self.branching = frame.carry(self.branching, False)
        self.conditional = frame.carry(self.conditional, False)
        fresh = self.parameter.max(initial=0) + 1 + np.arange(self.dimension - frame.kept)
        self.parameter = frame.carry(self.parameter, fresh)
        self.start_size = frame.lengths(self.start_size)
        self._repairs: dict[bytes, np.ndarray] = {}

    def encode(self, name: str, x: Any) -> np.ndarray:
        """A user's point, which must be within the bounds. `name` is what an error calls it."""
        point = self._encode(name, x)
        return self.frame.inward(point[None])[0] if self.region else point

    def encode_all(self, points: Sequence[Any], name: Callable[[int], str]) -> np.ndarray:
        """The same for many points at once. `name` gives what an error calls each."""
        found = self._encode_all(points, name)
        return self.frame.inward(found) if self.region else found

    def allows(self, name: str, x: Any) -> bool:
        """Whether a user's point meets the constraints, but for rounding."""
        point = self._encode(name, x)
        if not self.region or not (place := self.region.place(point)).violation:
            return True
        return bool(np.abs(self.region.nearest(point[None]) - place.point).max() < ROUNDING)

    def admit(self, points: Sequence[Any]) -> tuple[list[Any], np.ndarray]:
        """A user's points, and which of them meet the constraints.

        One that misses them by rounding, as a mixture's shares do, comes back moved onto them.
        """
        found = list(points)
        if not self.region or not found:
            return found, np.ones(len(found), dtype=bool)
        given = self._encode_all(found, "points[{}]".format)
        moved = mended(self.region, given)
        met = ~np.isnan(moved).any(axis=1)
        rows = np.flatnonzero(met & (moved != given).any(axis=1))
        for row, x in zip(rows.tolist(), self._decode(moved[rows]), strict=True):
            found[row] = x
        return found, met

    def decode(self, points: np.ndarray) -> np.ndarray:
        """The user's points, a row each."""
        return self._decode(self._repaired(self.region, points) if self.region else points)

    def snap(self, points: np.ndarray) -> np.ndarray:
        """Each integer and category at the representative of its value, and what is off at 0."""
        if not self.region:
            return self._snap(points)
        return self.frame.on_kept(self._snap, points, points)

    def active(self, points: np.ndarray) -> np.ndarray:
        """Whether each coordinate's parameter is on, for one point or for a row each."""
        rows = np.atleast_2d(points)
        if not self.region:
            return self._active(rows).reshape(points.shape)
        on = np.ones(rows.shape, dtype=bool)
        return self.frame.on_kept(self._active, rows, on).reshape(points.shape)

    def feasible(self, points: np.ndarray) -> np.ndarray:
        """Where `points` are evaluated, in their own coordinates."""
        if not self.region:
            return self._snap(points)
        return self.frame.inward(self._repaired(self.region, points))

    def edges(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The known constraints about a feasible `point`, as `normals @ step <= room`."""
        if not (region := self.region):
            return np.zeros((0, len(point))), np.zeros(0)
        place = region.place(self.frame.outward(point[None])[0])
        slopes, axes = region.slopes_at(place), self.frame.axes()
        curved = region.equal & ~region.linear  # the frame lies inside the linear equalities
        rows, bounded = np.isfinite(place.excess) & (curved | ~region.equal), self.frame.used
        normals = np.vstack([slopes[rows] @ axes, -slopes[curved] @ axes, axes[bounded]])
        normals = np.vstack([normals, -axes[bounded]])
        ends = region.space.upper - place.point, place.point - region.space.lower
        room = np.concatenate(
            [-place.excess[rows], 0 * place.excess[curved], *(e[bounded] for e in ends)]
        )
        lengths = np.linalg.norm(normals, axis=1)
        keep = (lengths > 0) & np.isfinite(room)
        return normals[keep] / lengths[keep, None], np.maximum(room[keep] / lengths[keep], ROUNDING)

    def _repaired(self, region: Region, points: np.ndarray) -> np.ndarray:
        known, keys = self._repairs, [point.tobytes() for point in points]
        if len(known) * (len(region.real) + 16) > REMEMBERED:
            known.clear()
        if new := list({key: i for i, key in enumerate(keys) if key not in known}.values()):
            found = region.nearest(self.frame.outward(points[new]))
            known.update(zip([keys[i] for i in new], found, strict=True))
        return np.array([known[key] for key in keys]).reshape(len(points), len(region.real))

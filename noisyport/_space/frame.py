"""The coordinates that solvers search when there are linear constraints."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from noisyport._space.region import Region
from noisyport.parameters import EDGE

MAX_TIED = 5000  # coordinates in linear equalities; their basis takes the square of it in memory
MAX_FITTED = 60  # coordinates whose range is worth two linear programs each


class Frame:
    """Solvers' coordinates that lie inside the linear equalities, and fit the linear inequalities.

    The coordinates that no linear row uses come first, as they are. The others are
    `origin + axes @ y`. The axes span the null space of the equalities, and are shortened where the
    rows leave little room, so that a step of 1 is still a bold one and no more.
    """

    def __init__(self, region: Region, start: np.ndarray) -> None:
        """`start` is a feasible point."""
        space, slopes, linear = region.space, region.slopes, region.linear
        used, tied = slopes[linear].any(axis=0), slopes[linear & region.equal].any(axis=0)
        self.used = used = used if used.sum() <= MAX_FITTED else tied
        self._origin, lower, upper = start[used], space.lower[used], space.upper[used]
        axes = _null_space(slopes[linear & region.equal][:, used])
        with np.errstate(invalid="ignore"):  # 0 times an open bound
            ends = axes.T * [[lower - self._origin], [upper - self._origin]]
        ends[np.isnan(ends)] = 0
        low, high = ends.min(axis=0).sum(axis=1), ends.max(axis=0).sum(axis=1)
        low, high = np.where(low < -1e300, -np.inf, low), np.where(high > 1e300, np.inf, high)
        if used.sum() <= MAX_FITTED:
            rows = linear & ~region.equal
            normals = np.vstack([slopes[rows][:, used] @ axes, axes, -axes])
            room = -slopes[rows] @ start - region.level[rows]
            room = np.concatenate([room, upper - self._origin, self._origin - lower])
            low, high = _ranges(normals, room, low, high)
        self._unit = np.clip((high - low) / (2 * EDGE), 1e-9, 1)
        self._axes = axes
        self.lower = np.append(space.lower[~used], np.minimum(low / self._unit, 0))
        self.upper = np.append(space.upper[~used], np.maximum(high / self._unit, 0))
        self.step = np.append(space.step[~used], np.zeros(len(low)))
        self.kept = int((~used).sum())

    def outward(self, points: np.ndarray) -> np.ndarray:
        """From the solvers' coordinates to the space's."""
        full = np.empty((len(points), len(self.used)))
        full[:, ~self.used] = points[:, : self.kept]
        # Row by row, so that a point's last digits do not depend on the batch that it is in.
        for row, point in zip(full, points[:, self.kept :] * self._unit, strict=True):
            row[self.used] = self._origin + self._axes @ point
        return full

    def axes(self) -> np.ndarray:
        """The solvers' axes in the space's coordinates, as columns."""
        axes = np.zeros((len(self.used), len(self.step)))
        axes[~self.used, : self.kept] = np.eye(self.kept)
        axes[self.used, self.kept :] = self._axes * self._unit
        return axes

    def carry(self, values: np.ndarray, others: Any) -> np.ndarray:
        """From a value for each of the space's coordinates. The new axes get `others`."""
        return np.append(values[~self.used], np.broadcast_to(others, len(self._unit)))

    def lengths(self, lengths: np.ndarray) -> np.ndarray:
        """From lengths along the space's coordinates. An axis that mixes several gets infinity."""
        along = np.where(self._axes != 0, lengths[self.used, None], 0).sum(axis=0) / self._unit
        return self.carry(lengths, np.where(np.count_nonzero(self._axes, 0) == 1, along, np.inf))

    def on_kept(
        self, function: Callable[[np.ndarray], np.ndarray], points: np.ndarray, others: np.ndarray
    ) -> np.ndarray:
        """Apply a function of the space's points that concerns discrete or conditional parameters.

        Those are among the kept coordinates, so the rest of the answer comes from `others`.
        """
        full = np.zeros((len(points), len(self.used)))
        full[:, ~self.used] = points[:, : self.kept]
        return np.hstack([function(full)[:, ~self.used], others[:, self.kept :]])

    def inward(self, points: np.ndarray) -> np.ndarray:
        along = (points[:, self.used] - self._origin) @ self._axes / self._unit
        return np.hstack([points[:, ~self.used], along])


def _null_space(equalities: np.ndarray) -> np.ndarray:
    """Orthonormal axes, as columns. A coordinate that no equality ties keeps its own."""
    from scipy.linalg import null_space

    tied = np.asarray(equalities.any(axis=0))
    if tied.sum() > MAX_TIED:
        raise ValueError(
            f"The linear equalities tie {tied.sum():,} parameters together, and the limit is "
            f"{MAX_TIED:,}. Solve them for some of the parameters, and search the rest."
        )
    rows = equalities[equalities.any(axis=1)][:, tied]
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    basis = null_space(rows, rcond=1e-11) if tied.any() else np.zeros((0, 0))
    axes = np.zeros((len(tied), basis.shape[1] + (~tied).sum()))
    axes[tied, : basis.shape[1]] = basis
    axes[~tied, basis.shape[1] :] = np.eye((~tied).sum())
    return axes


def _ranges(
    normals: np.ndarray, room: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Narrow `low` and `high` to each coordinate's range over `normals @ y <= room`."""
    from scipy.optimize import linprog

    lengths = np.linalg.norm(normals, axis=1)
    rows = np.isfinite(room) & (lengths > 1e-12 * lengths.max(initial=0))
    normals, room = normals[rows] / lengths[rows, None], np.maximum(room[rows], 0) / lengths[rows]
    ends = np.array([low, high])
    for i, axis in enumerate(np.eye(len(low)) if rows.any() else ()):
        for side, sign in enumerate((1, -1)):
            if (solved := linprog(sign * axis, normals, room, bounds=(None, None))).status == 0:
                ends[side, i] = solved.x[i]
    return ends[0], ends[1]

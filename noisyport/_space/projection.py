"""The shortest step into a polyhedron. Known and measured constraints both come down to this."""

from __future__ import annotations

import numpy as np


def shortest_step(
    normals: np.ndarray, room: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """The shortest `step` with `normals @ step <= room` and `low <= step <= high`, if there is one.

    It comes with the Lagrange multipliers of the rows: away from the bounds,
    `step = -multipliers @ normals`. A bound becomes a row only once a step has crossed it, which
    keeps the problem small.
    """
    rows, size = normals.shape
    lengths = np.linalg.norm(normals, axis=1)
    if (room[lengths == 0] < 0).any():
        return None
    lengths[lengths == 0] = 1
    normals, room = normals / lengths[:, None], room / lengths
    held = np.zeros((2, size), dtype=bool)  # which lower and upper bounds are rows
    while (found := _least_distance(normals, room)) is not None:
        step, multipliers = found
        crossed = np.array([step < low, step > high]) & ~held
        if not crossed.any():
            return np.clip(step, low, high), multipliers[:rows] / lengths
        held |= crossed
        sides, columns = np.nonzero(crossed)
        bounds = np.zeros((len(sides), size))
        bounds[np.arange(len(sides)), columns] = 2 * sides - 1
        normals = np.vstack([normals, bounds])
        room = np.append(room, np.where(sides, high[columns], -low[columns]))
    return None


def _least_distance(normals: np.ndarray, room: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The same without bounds, by way of non-negative least squares.

    This is algorithm LDP of Lawson and Hanson, "Solving Least Squares Problems".
    """
    from scipy.optimize import nnls

    unit = -room.min(initial=0)  # the furthest that a row is passed, so that the step is about 1
    if not unit:
        return np.zeros(normals.shape[1]), np.zeros(len(room))
    system = -np.vstack([normals.T, np.minimum(room / unit, 1e8)])
    target = np.zeros(len(system))
    target[-1] = 1
    try:
        weights = nnls(system, target, maxiter=10 * len(room) + 30)[0]
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return None
    gap = 1 - system[-1] @ weights  # 1 / (1 + |step|^2), and 0 where the rows contradict each other
    if not gap > 1e-11:
        return None
    multipliers = unit * weights / gap
    return -multipliers @ normals, multipliers

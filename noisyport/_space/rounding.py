"""Moves a user's points onto the known constraints, where they miss those only by rounding."""

from __future__ import annotations

import numpy as np

from noisyport._space.region import Region

ROUNDING = 1e-6  # in standard coordinates: a user's point this near the region counts as in it
# An equality is rarely met by numbers that were written down. A point may move onto one by this
# share of the ranges, summed over its coordinates. That takes in 0.33 + 0.33 + 0.33, and not 98%.
EQUALITY_ROUNDING = 0.015
# A row that is broken by more than this share of its usual size is not worth a search for the edge.
NEAR_INEQUALITY, NEAR_EQUALITY = 1e-4, 0.1


def mended(region: Region, points: np.ndarray) -> np.ndarray:
    """The points, with any that rounding took out of the region put back, and NaN for the rest."""
    parts = region.parts(region.excess(points))
    broken, flat = parts.sum(axis=1) > 0, region.equal & region.linear
    found = np.where(broken[:, None], np.nan, points)

    near = parts <= np.where(flat, np.inf, np.where(region.equal, NEAR_EQUALITY, NEAR_INEQUALITY))
    rows = np.flatnonzero(broken & near.all(axis=1))
    moved = _onto_equalities(region, points[rows], flat)
    close = _share_moved(region, points[rows], moved) <= EQUALITY_ROUNDING
    rows, moved = rows[close], region.nearest(moved[close])
    close = np.where(
        parts[rows][:, region.equal].any(axis=1),
        _share_moved(region, points[rows], moved) <= EQUALITY_ROUNDING,
        np.abs(moved - points[rows]).max(axis=1, initial=0) < ROUNDING,
    )
    found[rows[close]] = moved[close]

    rows = np.flatnonzero(np.isinf(parts).any(axis=1))  # False or NaN shows no distance
    moved = points[rows] + ROUNDING * region.real * np.sign(region.inner_point - points[rows])
    moved = region.space.snap(np.clip(moved, region.space.lower, region.space.upper))
    close = region.parts(region.excess(moved)).sum(axis=1) == 0
    found[rows[close]] = moved[close]
    return found


def _onto_equalities(region: Region, points: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """A least-squares step onto the linear equalities, weighted by the room to the nearer bound.

    So a mixture's shares change about in proportion, and one that is 0 stays 0.
    """
    if not flat.any():
        return points
    slopes, space = region.slopes[flat], region.space
    room = np.minimum(points - space.lower, space.upper - points)
    room = np.where(np.isfinite(room), room, 1.0)
    inverses = np.linalg.pinv(np.einsum("ri,pi,si->prs", slopes, room, slopes))
    multipliers = np.einsum("prs,ps->pr", inverses, points @ slopes.T + region.level[flat])
    return np.clip(points - room * (multipliers @ slopes), space.lower, space.upper)


def _share_moved(region: Region, points: np.ndarray, moved: np.ndarray) -> np.ndarray:
    """Summed over the coordinates. For the open ones, their total size stands in for a range."""
    widths = region.space.upper - region.space.lower
    sizes = np.maximum(np.abs(points[:, np.isinf(widths)]).sum(axis=1, keepdims=True), 1)
    return (np.abs(moved - points) / np.where(np.isinf(widths), sizes, widths)).sum(axis=1)

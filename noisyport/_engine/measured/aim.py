"""The problem as the models have it, near a solver's own point.

A solver ends near the edge, but on either side, and knows only the sum of the value and its
penalty. The models know each part, so the point to recommend is found on them:

    minimise    the objective's change from the solver's point, plus one standard error of that
    subject to  each constraint's mean, plus a margin of standard errors, being at most 0

So it leaves the solver's point only as far as the constraints need and the evidence bears out, and
the margin shrinks as the evidence grows.
"""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np

from noisyport._engine.measured.model import Fit
from noisyport._space import Space
from noisyport._space.projection import shortest_step

CAUTION = 1.0  # standard errors that count against a gain in the objective
# These are in the units of `Scales`.
TETHER = 0.1  # the curvature that is added to the objective, which gives a flat one a minimum
DEAR = 100.0  # the cost of a violation, which is only taken where no point nearby is feasible
DEAREST = 10.0  # price, so that one wild value cannot set it
INSIDE = 1e-6  # more than the error with which the problem is solved
FURTHEST = 3.0  # move along a standard coordinate
ITERATIONS = 25
LONGEST_WALK, MOST_NEIGHBOURS = 10, 40  # over discrete values, which bound its time


class Scales(NamedTuple):
    """How much the points, the values and each constraint vary where a solver now searches."""

    width: float
    value: float
    constraints: np.ndarray


class Modelled(NamedTuple):
    """`fits` models the objective and then the constraints, which are given `margins`."""

    space: Space
    fits: list[Fit]
    margins: np.ndarray
    scales: Scales

    def bounds(self, point: np.ndarray, margins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each constraint's mean plus its margin, in its scale, and the gradients of those."""
        found = [fit.bound(point, each) for fit, each in zip(self.fits[1:], margins, strict=True)]
        units = self.scales.constraints
        values, slopes = np.array([v for v, _ in found]), np.array([s for _, s in found])
        return values / units, slopes / units[:, None]

    def violation(self, point: np.ndarray) -> float:
        """0 if the models take `point` for feasible."""
        return max(float(self.bounds(point, self.margins)[0].max()), 0.0)

    def aim(self, origin: np.ndarray) -> np.ndarray:
        """The solution: for the integers and categories by single steps, and then for the reals."""
        if self.space.step.any():
            origin = self._walk(origin)
        if self.space.step.all():
            return origin
        point = self._solve(origin, origin)
        # Known constraints are taken for straight, so a second pass follows a curved one.
        return self._solve(origin, point) if self.space.region else point

    def _walk(self, point: np.ndarray) -> np.ndarray:
        """Take the best step, or pair of steps, in the discrete coordinates while that gains."""
        space = self.space
        if space.region:  # whose neighbours would each need repairing
            return point
        for _ in range(LONGEST_WALK):
            steps = np.vstack([0 * point, (space.neighbours(point) - point)[:MOST_NEIGHBOURS]])
            first, second = np.triu_indices(len(steps), 1)
            apart = ~(steps[first] * steps[second]).any(axis=1)
            points = space.snap(
                point + np.vstack([steps[:1], (steps[first] + steps[second])[apart]])
            )
            if not (best := self._merits(points).argmin()):
                break
            point = points[best]
        return point

    def _merits(self, points: np.ndarray) -> np.ndarray:
        """The objective plus the cost of any violation, each with its margin."""
        none = np.zeros(len(points))
        found = np.array([fit.estimate(points, none, none) for fit in self.fits])
        upper = found[:, 0] + np.append(CAUTION, self.margins)[:, None] * found[:, 1]
        violations = np.maximum(upper[1:] / self.scales.constraints[:, None], 0).max(axis=0)
        return upper[0] / self.scales.value + DEAR * violations

    def _solve(self, origin: np.ndarray, first: np.ndarray) -> np.ndarray:
        """The variables are the real coordinates' moves, in widths, and then the violation."""
        from scipy.optimize import minimize

        space, real, width = self.space, self.space.step == 0, self.scales.width
        normals, room = space.edges(first)
        known = {}

        def point(v: np.ndarray) -> np.ndarray:
            moved = origin.copy()
            moved[real] += width * v[:-1]
            return moved

        def objective(v: np.ndarray) -> tuple[float, np.ndarray]:
            change, slope = self.fits[0].bound(point(v), CAUTION, origin)
            value = change / self.scales.value + TETHER * v[:-1] @ v[:-1] / 2 + DEAR * v[-1]
            slope = width * slope[real] / self.scales.value + TETHER * v[:-1]
            return value, np.append(slope, DEAR)

        def slack(v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if (key := v.tobytes()) not in known:
                upper, slopes = self.bounds(point(v), self.margins)
                values = np.append(v[-1] - upper - INSIDE, room - normals @ (point(v) - first))
                along = -width * np.vstack([slopes, normals])[:, real]
                known[key] = values, np.column_stack([along, np.arange(len(along)) < len(upper)])
            return known[key]

        low = np.maximum(space.lower - origin, -FURTHEST)[real] / width
        high = np.minimum(space.upper - origin, FURTHEST)[real] / width
        with warnings.catch_warnings(action="ignore"):  # of steps a rounding error past a bound
            found = minimize(
                objective,
                np.append((first - origin)[real] / width, self.violation(first) + INSIDE),
                jac=True,
                method="SLSQP",
                bounds=[*zip(low, high, strict=True), (0, None)],
                constraints={
                    "type": "ineq",
                    "fun": lambda v: slack(v)[0],
                    "jac": lambda v: slack(v)[1],
                },
                options={"maxiter": ITERATIONS, "ftol": INSIDE / 10},
            )
        if not np.isfinite(found.x).all():
            return first
        return space.feasible(np.clip(point(found.x), space.lower, space.upper)[None])[0]

    def prices(self, point: np.ndarray, shifts: np.ndarray) -> np.ndarray | None:
        """The Lagrange multipliers at `point` of the constraints plus `shifts`, in the scales.

        They are those of a step of about one width down the objective, as the edges turn it aside.
        """
        space, stride = self.space, self.scales.width**2
        down = -stride * self.fits[0].bound(point, 0)[1] / self.scales.value
        levels, slopes = self.bounds(point, 0 * self.margins)
        normals, room = space.edges(point)
        normals, room = (
            np.vstack([slopes, normals]),
            np.append(np.maximum(-levels - shifts, 0), room),
        )
        ends = space.lower - point - down, space.upper - point - down
        found = shortest_step(normals, room - normals @ down, *ends)
        return None if found is None else np.minimum(found[1][: len(levels)] / stride, DEAREST)

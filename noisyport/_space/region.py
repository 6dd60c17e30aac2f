"""The points that meet the known constraints, and a way to reach them from any other.

Everything here is in a space's standard coordinates. The constraints are only called within the
bounds, and a point is only taken for feasible once they have said so.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from noisyport._space.constraints import Constraints
from noisyport._space.faces import Faces, Place
from noisyport._space.projection import shortest_step

PROBES = 24  # random points that show each row's size, and whether it is linear
SAMPLES = 3000  # random points among which to look for a first feasible one
ANCHORS = 12  # feasible points to fall back on
# The first two are in standard coordinates.
DIFFERENCE = 1e-7  # for slopes; about the square root of the rounding error
INSIDE = 1e-10  # how far inside an edge to aim, so that rounding does not cross it
EQUAL = 1e-10  # of its usual size, within which an equality is met
NEWTON_STEPS = 40  # a quadratic far from its zero only halves the distance at each
HALVINGS = 24  # of a line that crosses an edge, which finds it to seven digits
VISITS = 30  # points whose neighbours are tried, in a search over integers and categories


class NoFeasiblePoint(ValueError):
    """No point was found that meets the known constraints."""


class Plain(Protocol):
    """What a region needs of a space that has no constraints."""

    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    step: np.ndarray
    conditional: np.ndarray

    def decode(self, points: np.ndarray) -> np.ndarray: ...

    def snap(self, points: np.ndarray) -> np.ndarray: ...

    def neighbours(self, point: np.ndarray) -> np.ndarray: ...


class Region:
    """The feasible part of `space`. It raises if it can find no point of it.

    `linear` marks the rows that are linear in the real coordinates that are always on, and depend
    on no others. `slopes` and `level` give those as `slopes @ point + level`.
    """

    def __init__(self, space: Plain, constraints: Constraints) -> None:
        self.space, self.constraints = space, constraints
        self.equal, self.real = constraints.equal, space.step == 0
        rng = np.random.default_rng(0)  # the region is the same whatever the run's seed
        self._survey(self._samples(rng, PROBES, 1.0))
        self._faces = Faces(self)
        self._anchors = self._find_anchors(rng)
        self._centre = self._find_centre()
        self.inner_point = (self._centre or self._anchors[0]).point

    def excess(self, points: np.ndarray) -> np.ndarray:
        """A row for each point, and a column for each of the constraints' rows."""
        with np.errstate(all="ignore"):
            return self.constraints.excess(self.space.decode(points))

    def parts(self, excess: np.ndarray) -> np.ndarray:
        """Each row's part in the violation."""
        over = np.where(self.equal, np.abs(excess) - EQUAL * self._sizes, excess)
        return np.where(over <= 0, 0, np.where(over > 0, over / self._sizes + 1e-300, np.inf))

    def places(self, points: np.ndarray) -> list[Place]:
        excess = self.excess(points)
        return list(map(Place, points, excess, self.parts(excess).sum(axis=1).tolist()))

    def place(self, point: np.ndarray) -> Place:
        """The place of `point`, once that is within the bounds and on the grid."""
        space = self.space
        return self.places(space.snap(np.clip(point, space.lower, space.upper)[None]))[0]

    def broken(self, place: Place) -> str:
        """The name of the row that is most violated."""
        return self.constraints.names[self.parts(place.excess).argmax()]

    def _samples(self, rng: np.random.Generator, count: int, reach: Any) -> np.ndarray:
        """Uniform between two bounds, and otherwise normal about the start."""
        space, shape = self.space, (count, len(self.real))
        closed = np.isfinite(space.upper - space.lower)
        low, high = np.where(closed, space.lower, 0), np.where(closed, space.upper, 0)
        around = space.start + reach * rng.standard_normal(shape)
        points = np.where(closed, rng.uniform(low, high, shape), around)
        return space.snap(np.clip(points, space.lower, space.upper))

    def _survey(self, probes: np.ndarray) -> None:
        start = self.space.snap(self.space.start[None])[0]
        first, found = self.excess(start[None])[0], self.excess(probes)
        finite = np.where(np.isfinite(found), np.abs(found), 0)
        sizes = np.where((usual := np.median(finite, axis=0)) > 0, usual, finite.max(axis=0))
        self._sizes = np.where(sizes > 0, sizes, 1.0)
        self.slopes = self._differences(start, first, np.where(self.real, 1.0, 0.0))
        with np.errstate(all="ignore"):
            self.level = first - self.slopes @ start
            errors = np.abs(probes @ self.slopes.T + self.level - found)
        switched = self.slopes[:, self.space.conditional].any(axis=1)
        self.linear = (errors <= EQUAL * self._sizes).all(axis=0) & ~switched

    def _differences(self, point: np.ndarray, excess: np.ndarray, by: np.ndarray) -> np.ndarray:
        """Each row's slopes, from a move `by` so much along each coordinate, or 0 for no move."""
        space, columns = self.space, np.flatnonzero(by)
        slopes = np.zeros((len(excess), len(point)))
        for first in range(0, len(columns), 256):  # so many at a time, which bounds the memory
            chosen = columns[first : first + 256]
            rows = np.arange(len(chosen))
            up = (space.upper - point >= np.minimum(by, point - space.lower))[chosen]
            points = np.tile(point, (len(chosen), 1))
            points[rows, chosen] += np.where(up, by[chosen], -by[chosen])
            points = space.snap(np.clip(points, space.lower, space.upper))
            with np.errstate(all="ignore"):
                rises = self.excess(points) - excess
                slopes[:, chosen] = rises.T / (points[rows, chosen] - point[chosen])
        return np.where(np.isfinite(slopes), slopes, 0)

    def slopes_at(self, place: Place) -> np.ndarray:
        """Each row's slopes along the real coordinates."""
        by = DIFFERENCE * self.real * np.maximum(np.abs(place.point), 1)
        return self._differences(place.point, place.excess, by)

    def _step(self, place: Place, slopes: np.ndarray) -> np.ndarray | None:
        """The shortest step that would meet the rows if they were linear, or else part of one."""
        known = np.isfinite(place.excess) & slopes.any(axis=1)
        normals, excess, equal = slopes[known], place.excess[known], self.equal[known]
        inside = INSIDE * np.linalg.norm(normals, axis=1) * ~equal
        normals = np.vstack([normals, -normals[equal]])
        low, high = self.space.lower - place.point, self.space.upper - place.point
        for margin, share in (inside, 1), (0, 1), (0, 0.3), (0, 0.03):
            room = np.append(-excess - margin, excess[equal])
            if found := shortest_step(normals, np.where(room < 0, share * room, room), low, high):
                return found[0]
        return None

    def newton(self, place: Place, held: np.ndarray | None = None) -> Place:
        """Move the real coordinates to the edge. It gives the least violated place that it met.

        Slopes cost a call a coordinate, so they are corrected from each step (Broyden's method),
        and measured again only where that makes slow progress. The `held` coordinates stay.
        """
        if not (np.isfinite(place.excess) & (self.parts(place.excess) > 0)).any():
            return place
        slopes, fresh = (self.slopes, False) if self.linear.all() else (self.slopes_at(place), True)
        for _ in range(NEWTON_STEPS):
            slopes = slopes if held is None else slopes * ~held
            step = self._step(place, slopes)
            moved = place if step is None else self._descend(place, step, 8 if fresh else 1)
            if not moved.violation:
                return self._settle(moved, place, slopes)
            if moved.violation < 0.5 * place.violation:
                step, fresh = moved.point - place.point, False
                with np.errstate(all="ignore"):
                    missed = moved.excess - place.excess - slopes @ step
                slopes = slopes + np.outer(np.where(np.isfinite(missed), missed, 0), step) / (
                    step @ step
                )
            elif fresh and moved.violation > 0.97 * place.violation:
                return moved
            else:
                slopes, fresh = self.slopes_at(moved), True
            place = moved
        return place

    def _descend(self, place: Place, step: np.ndarray, tries: int) -> Place:
        """Take `step`, or as much of it as lowers the violation."""
        reach = 100 * (1 + np.linalg.norm(place.point))  # against a slope of nearly 0
        step = step * min(1, reach / (np.linalg.norm(step) or 1))
        for _ in range(tries):
            if (moved := self.place(place.point + step)).violation < place.violation:
                return moved
            step = step / 4
        return place

    def _settle(self, inside: Place, outside: Place, slopes: np.ndarray) -> Place:
        """Take the last digits off an equality, or come back to an edge that a step overshot."""
        if self.equal.any():
            rounded = np.abs(inside.excess[self.equal]) < 1e-15 * self._sizes[self.equal]
            step = None if rounded.all() else self._step(inside, slopes)
            closer = inside if step is None else self.place(inside.point + step)
            return inside if closer.violation else closer
        return self._edge(inside, outside)

    def _edge(self, inside: Place, outside: Place) -> Place:
        """The last feasible place on the line between these.

        Secants find it in a few calls where the rows are smooth. Every third step halves the
        line, for where they are not.
        """
        for turn in range(HALVINGS):
            broken = outside.excess > 0
            with np.errstate(all="ignore"):
                shares = inside.excess[broken] / (inside.excess[broken] - outside.excess[broken])
            share = shares.min() if shares.size and np.isfinite(outside.excess).all() else 0.5
            line = outside.point - inside.point
            if 0 < share * np.linalg.norm(line) < DIFFERENCE or line @ line < DIFFERENCE**2:
                break
            share = share * (1 - 1e-9) if 0 < share < 1 and turn % 3 < 2 else 0.5
            middle = self.place(inside.point + share * line)
            inside, outside = (inside, middle) if middle.violation else (middle, outside)
        return inside

    def _round(self, place: Place) -> Place:
        """Move the integers too, as if they were real. That takes them most of a long way."""
        for _ in range(4):
            by = np.where(self.real, DIFFERENCE, self.space.step)
            step = self._step(place, self._differences(place.point, place.excess, by))
            moved = place if step is None else self._descend(place, step, 2)
            if moved is place or not moved.violation:
                return moved
            place = moved
        return place

    def _walk(self, place: Place, target: np.ndarray) -> Place:
        """Change one integer or category at a time, from the least violated place so far.

        Among equals, the one nearest to `target` goes first.
        """
        queue = [(place.violation, 0.0, 0, place)]
        seen, best = {place.point[~self.real].tobytes()}, place
        for _ in range(VISITS):
            if not queue:
                break
            place = heapq.heappop(queue)[-1]
            if place.violation and self.real.any():
                place = self.newton(place)
            if not place.violation:
                return place
            best = min(best, place, key=lambda each: each.violation)
            points = self.space.neighbours(place.point)
            new = [point[~self.real].tobytes() not in seen for point in points]
            for near in self.places(points[np.array(new, dtype=bool)]):
                seen.add(near.point[~self.real].tobytes())
                distance = float(np.linalg.norm(near.point - target))
                heapq.heappush(queue, (near.violation, distance, len(seen), near))
        return best

    def _approach(self, place: Place, target: np.ndarray) -> Place:
        """A feasible place near this one, or else the least violated that was met on the way."""
        if place.violation and self.real.any():
            place = self.newton(place)
        if place.violation and not self.real.all():
            place = self._walk(self._round(place), target)
        return place

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """For each point, a feasible one that is about the nearest. It depends on that point alone.

        Where the constraints' slopes lead nowhere, it is where the line to an anchor enters, or a
        point on a face of the box.
        """
        space = self.space
        snapped = space.snap(np.clip(points, space.lower, space.upper))
        found = snapped.copy()
        for i, first in enumerate(self.places(snapped)):
            if (place := self._approach(first, points[i])).violation:
                anchor = self._centre or min(
                    self._anchors, key=lambda each: math.dist(each.point, place.point)
                )
                place = self._faces.nearest(place, self._edge(anchor, place))
            found[i] = place.point
        return found

    def _starts(self, rng: np.random.Generator) -> Iterator[list[Place]]:
        """Ever more places, from ever further along the open coordinates, least violated first."""
        size = len(self.real)
        for count, furthest in (2 * PROBES, 0.5), (SAMPLES // 10, 2), (SAMPLES, 4):
            count = max(min(count, 1_000_000 // (size + 1)), 4)
            reach = 10 ** rng.uniform(-furthest / 2, furthest, (count, 1))
            places = self.places(self._samples(rng, count, reach))
            places.sort(key=lambda p: (p.violation, math.dist(p.point, self.space.start)))
            yield places

    def _find_anchors(self, rng: np.random.Generator) -> list[Place]:
        tried = [self._approach(self.place(self.space.start), self.space.start)]
        for places in self._starts(rng):
            for place in places[:ANCHORS]:
                tried.append(self._approach(place, place.point))
            if not all(place.violation for place in tried):
                break
        tried += self._faces.survey([place for place in reversed(tried) if place.violation])
        if anchors := [place for place in tried if not place.violation]:
            return anchors
        best = min(tried, key=lambda place: place.violation)
        excess = abs(best.excess[self.parts(best.excess).argmax()])
        by = f" by {excess:.3g}" if np.isfinite(excess) else ""
        raise NoFeasiblePoint(
            f"No point was found that meets the constraints: the closest breaks "
            f"{self.broken(best)}{by}. Check its sign and its limits against the bounds and the "
            "other constraints, or give an x0 that meets them all."
        )

    def _find_centre(self) -> Place | None:
        """The anchors' mean, unless the region is seen not to be convex.

        Lines to one centre give every outside point its own place on the edge, with no jumps.
        """
        points = np.array([anchor.point for anchor in self._anchors])
        centre = self.place(points.mean(axis=0))
        between = [self.place(point) for point in (points + np.roll(points, 1, axis=0)) / 2]
        return None if any(place.violation for place in [centre, *between]) else centre

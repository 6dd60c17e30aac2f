"""The front by the models' account.

No single value decides anything here. A point counts for its mean plus some of that mean's error,
so the front keeps to where the evidence bears it out. It is sought by random moves, which serve
integers and categories as well as reals, and most of its points have never been evaluated.
"""

from __future__ import annotations

import numpy as np

from noisyport._engine.front.beliefs import Beliefs, Forecast
from noisyport._engine.front.volume import Frame, rays, undominated

CAUTION = 0.5  # errors that count against a point's mean
SURE = 1.5  # errors by which a measured constraint's mean must be met
# The reference point lies this share of the front's span beyond its worst values. While searching
# it lies far out, since a front that is never explored at its ends stays too short.
SEARCHED = 0.4
RAYS = 48  # for each objective but one
LATEST = 60  # evaluated points that each update looks at, beside the front so far
MOST_TRIED = 1500  # and that the first one looks at
ANYWHERE, MOVES = 40, 120  # further points: across the window, and about the front
CONSTRAINED = 4  # times fewer under known constraints, since each may have to be moved onto them


class Survey:
    """As of the last `update`: the `front`, the `frame` about it, and the points that were `seen`.

    `centre` is the best single point, or the start until there is a front.
    """

    front: Forecast
    frame: Frame
    seen: Forecast

    def __init__(self, beliefs: Beliefs) -> None:
        self.beliefs, self.number = beliefs, beliefs.objectives.number
        self.rays = rays(self.number, RAYS * (self.number - 1))
        self.centre = beliefs.space.start
        self.updated_at = 0  # the evidence's count

    def update(self, rng: np.random.Generator) -> bool:
        """Catch up with the evidence, and say whether there is enough of it for a front."""
        beliefs, count = self.beliefs, self.beliefs.evidence.count
        if self.updated_at == count:
            return count > 0
        if self.updated_at:
            beliefs.grow()
        if not beliefs.update(self.front.points if self.updated_at else None):
            return False
        if not self.updated_at:
            beliefs.refine()
        latest = min(max(count - self.updated_at, LATEST), MOST_TRIED)
        points = np.unique(beliefs.succeeded().points[-latest:], axis=0)
        parents = self.front.points if self.updated_at else points
        anywhere = self._placed(rng.uniform(*beliefs.bounds, (ANYWHERE, points.shape[1])))
        points = np.vstack([parents, points, anywhere, self.moves(parents, MOVES, rng)])
        self.review(beliefs.forecast(points))
        self.review(self.seen.joined(beliefs.forecast(self.moves(self.front.points, MOVES, rng))))
        self.updated_at = count
        return True

    def review(self, seen: Forecast, margin: float = SEARCHED) -> None:
        """Find the front among these points. It keeps the best along each ray, and the ends."""
        self.seen = seen
        allowed = self.allowed(seen)
        values, errors = self.cautious(allowed), allowed.errors[:, : self.number]
        self.frame = Frame.about(values, errors, self.beliefs.objectives.ceilings, margin)
        kept = undominated(values)
        volumes = self.frame.volumes(values[kept], self.rays)
        ends = values[kept].argmin(axis=0)
        self.front = allowed.take(kept[np.union1d(volumes.argmax(axis=0), ends)])
        self.centre = allowed.points[kept[volumes.sum(axis=1).argmax()]]

    def cautious(self, forecast: Forecast) -> np.ndarray:
        return (forecast.means + CAUTION * forecast.errors)[:, : self.number]

    @property
    def spreads(self) -> np.ndarray:
        """The usual size of each measured constraint's changes."""
        levels = self.seen.means[:, self.number :]
        sizes = np.maximum(levels.std(axis=0), 1e-9 * np.abs(levels).max(axis=0))
        return np.where(sizes > 0, sizes, 1.0)

    def allowed(self, forecast: Forecast) -> Forecast:
        """The points that are unlikely to fail and meet the constraints, or else come nearest."""
        from noisyport.models.gaussian.risk import TOLERATED  # SciPy is slow to import

        forecast = forecast.take(forecast.risk <= forecast.risk.min() + TOLERATED)
        upper = (forecast.means + SURE * forecast.errors)[:, self.number :]
        violations = np.maximum(upper / self.spreads, 0).sum(axis=1)
        return forecast.take(violations == violations.min())

    def moves(self, parents: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """Steps of all sizes in a few parameters, half of them from a line through two parents."""
        space, (low, high) = self.beliefs.space, self.beliefs.bounds
        labels = np.unique(space.parameter, return_inverse=True)[1]
        number, unordered = labels.max() + 1, space.kinds == "category"
        first, second = parents[rng.integers(len(parents), size=(2, count))]
        along = rng.uniform(-0.2, 0.6, (count, 1)) * (rng.random((count, 1)) < 0.5)
        starts = np.where(unordered, first, first + along * (second - first))
        sizes = np.maximum((high - low) * 10 ** rng.uniform(-2.2, -0.2, (count, 1)), space.step)
        ends = starts + sizes * rng.standard_normal(starts.shape)
        ends = np.where(unordered, rng.uniform(low, high, starts.shape), ends)
        moved = rng.random((count, number)) < rng.random((count, 1)) ** 3
        moved[np.arange(count), rng.integers(number, size=count)] |= rng.random(count) < 0.8
        points = np.where(moved[:, labels], ends, starts)
        return self._placed(np.clip(points, np.minimum(low, first), np.maximum(high, first)))

    def _placed(self, points: np.ndarray) -> np.ndarray:
        space = self.beliefs.space
        return space.feasible(points[::CONSTRAINED] if space.region else points)

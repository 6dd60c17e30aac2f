"""The part of the space that is modelled, in coordinates that run from -1/2 to 1/2 across it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from noisyport import Context
from noisyport_solvers.gp._kernel import squared_distances

REACH = 2.0  # to each side of the start where the box is open: that of a usual box
WIDEST_BOX = 8.0  # a wider one means that the user gave a small scale, and so it counts as open
CATEGORY_STEP = 2.0  # between the two values of a category's coordinate
INNER = 0.8  # the share of each real coordinate that the opening design covers


@dataclass(frozen=True)
class Window:
    context: Context
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def about(cls, context: Context, x: np.ndarray) -> Window:
        reach = np.where(context.upper - context.lower <= WIDEST_BOX, np.inf, REACH)
        return cls.within(context, x - reach, x + reach)

    @classmethod
    def within(cls, context: Context, low: np.ndarray, high: np.ndarray) -> Window:
        return cls(context, np.maximum(low, context.lower), np.minimum(high, context.upper))

    @property
    def width(self) -> np.ndarray:
        return self.high - self.low

    @property
    def unordered(self) -> np.ndarray:
        return self.context.step == CATEGORY_STEP

    @property
    def size(self) -> float:
        """About how many parameters there are: a category has a coordinate for each choice."""
        return max(len(self.low) - 0.6 * self.unordered.sum(), 1)

    def inward(self, x: np.ndarray) -> np.ndarray:
        return (x - self.low) / self.width - 0.5

    def outward(self, u: np.ndarray) -> np.ndarray:
        return self.low + (u + 0.5) * self.width

    def snap(self, u: np.ndarray) -> np.ndarray:
        """The nearest points that can be evaluated."""
        u = np.clip(u, -0.5, 0.5)
        return self.inward(self.context.snap(self.outward(u))) if self.context.step.any() else u

    def design(self, size: int) -> np.ndarray:
        """The Latin hypercube, of a few, whose points keep farthest apart and from the centre."""
        rng, d = self.context.rng, len(self.low)
        ranks = rng.random((20, size, d)).argsort(axis=1)
        cubes = (ranks + rng.random(ranks.shape)) / size - 0.5
        cubes *= np.where(self.context.step > 0, 1, INNER)
        norms = (cubes**2).sum(axis=2)
        apart = norms[:, None] + norms[:, :, None] - 2 * cubes @ cubes.transpose(0, 2, 1)
        apart[:, np.arange(size), np.arange(size)] = norms
        return self.snap(cubes[apart.min(axis=(1, 2)).argmax()])

    def gap(self, tried: np.ndarray) -> np.ndarray:
        """The point, of a few, that is farthest from those tried.

        A few, since the farthest of many would always lie on an edge.
        """
        points = self.snap(self.context.rng.random((20, len(self.low))) - 0.5)
        return points[squared_distances(points, tried).min(axis=1, initial=np.inf).argmax()]

    def beside(self, u: np.ndarray, tried: np.ndarray) -> np.ndarray:
        """A random point about half as far from `u` as the nearest other one that was tried."""
        apart = ((tried - u) ** 2).mean(axis=1)
        size = np.sqrt(apart[apart > 1e-12].min(initial=1)) / 2
        size = np.maximum(size, self.context.step / self.width / 2)
        return self.snap((u + size * self.context.rng.standard_normal(len(u)))[None])[0]

    def open_sides(self, u: np.ndarray) -> np.ndarray:
        """For each coordinate, -1 or 1 if `u` is near or past an edge that is no bound, or 0."""
        above = (u > 0.4) & (self.high < self.context.upper)
        return above.astype(int) - ((u < -0.4) & (self.low > self.context.lower))

    def grown(self, sides: np.ndarray) -> Window:
        width = self.width
        return self.within(
            self.context, self.low - width * (sides < 0), self.high + width * (sides > 0)
        )

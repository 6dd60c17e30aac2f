"""What the raw values about some points say, for the judge to set against the models."""

from __future__ import annotations

import math

import numpy as np

from noisyport.models import Rows
from noisyport.models.order import level_and_spread

FEWEST = 12  # values about a point, which give a spread to within about a third
QUIETER = 5.0  # times, which chance does not reach with so many
MET = 5  # rare values that a neighbourhood would hold at their usual rate, to show that it has none
TRIED = 32  # points from all through the run, among which a quiet one is sought


class Neighbourhoods:
    """Over the `rows` that succeeded. Distances are in units of `width`."""

    def __init__(self, rows: Rows, width: np.ndarray, paired: bool) -> None:
        self.rows, self._width = rows.take(~np.isnan(rows.values)), width
        self.values = values = self.rows.values
        if paired:  # each value less the mean of those that shared its seed
            groups = np.unique(self.rows.seeds, return_inverse=True)[1]
            self.values = values - (np.bincount(groups, values) / np.bincount(groups))[groups]

    def _nearest(self, point: np.ndarray, count: int) -> np.ndarray:
        distances = np.linalg.norm((self.rows.points - point) / self._width, axis=1)
        return self.values[np.argsort(distances, kind="stable")[:count]]

    def about(self, point: np.ndarray) -> tuple[float, float]:
        """The median and the spread of the values nearest to `point`."""
        return level_and_spread(self._nearest(point, max(FEWEST, math.isqrt(len(self.values)))))

    def spare_the_lowest(self, points: list[np.ndarray], size: float, rate: float) -> bool:
        """Whether losses of this `size` keep away from the point whose typical value is lowest.

        That point then has the lowest mean too.
        """
        values = self._nearest(min(points, key=self.about), math.ceil(MET / rate) + FEWEST)
        return bool(values.max() < np.median(values) + size / 3)

    def surer_than(self, point: np.ndarray) -> np.ndarray | None:
        """A far quieter point whose mean is likely to be no worse, if there is one.

        A search is drawn to a loud region, since that has the luckiest values.
        """
        if (size := len(self.values)) < 10 * FEWEST:
            return None
        level, spread = self.about(point)
        near = self._nearest(point, size // 4)
        likely = max(level, float(near.mean())) + 2 * spread / math.sqrt(len(near))
        tried = self.rows.points[np.linspace(0, size - 1, TRIED).astype(int)]
        values = np.array([self._nearest(each, FEWEST) for each in tried])
        spreads = values.std(axis=1)
        highs = np.where(QUIETER * spreads < spread, values.mean(axis=1) + spreads, np.inf)
        return tried[highs.argmin()] if highs.min() < likely else None

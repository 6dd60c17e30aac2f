"""A rough loss for the recommendation during a run, which nevergrad's early stopping reads."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

MEMORY = 400  # evaluations, which bounds the time of an estimate
NEAR = 2.0  # of n evaluations, NEAR * sqrt(n) are fitted. From 1.5 to 3 does about as well


class RecentLosses:
    """The latest evaluations that succeeded. Reading them does not affect the search."""

    def __init__(self, scale: np.ndarray) -> None:
        self._scale = scale
        self._points: deque[np.ndarray] = deque(maxlen=MEMORY)
        self._losses: deque[float] = deque(maxlen=MEMORY)

    def add(self, vector: np.ndarray, loss: float) -> None:
        if math.isfinite(loss):
            self._points.append(vector / self._scale)
            self._losses.append(loss)

    def at(self, vector: np.ndarray) -> float:
        """The intercept of loss = a + b distance², with b >= 0, through the nearest evaluations.

        Their plain mean would be too high, since under noise solvers sample well away from their
        recommendation. It is never below the lowest of them, and is NaN if there is none.
        """
        if not self._losses:
            return math.nan
        squares = np.square(np.array(self._points) - vector / self._scale).sum(axis=1)
        near = np.argsort(squares, kind="stable")[: math.ceil(NEAR * math.sqrt(len(squares)))]
        squares, losses = squares[near], np.array(self._losses)[near]
        spread = squares - squares.mean()
        slope = max(spread @ (losses - losses[0]), 0) / (spread @ spread or 1)
        return float(max(losses.mean() - slope * squares.mean(), losses.min()))

"""Turns a run's evaluations into the models' evidence."""

from __future__ import annotations

from typing import Any

import numpy as np

from noisyport._space import Space
from noisyport.insight.record import Evaluations
from noisyport.models import Evidence
from noisyport.models.evidence import FIRST_KEPT, MAX_ROWS, Move
from noisyport.models.gaussian.window import Window

MOST_NUMBERS = 1_000_000  # coordinates in all, which bounds the time that an explanation takes
MOST_NAMED = 200_000  # the same for dicts, which are slower to read
MARGIN = 1.1  # by which the modelled part is wider than the points, so that it shows a trend


def evidence_of(found: Evaluations, space: Space, sign: float) -> Evidence:
    """The values times `sign`. Of a long run it has the first evaluations and the latest."""
    count, numbers = len(found.values), MOST_NAMED if hasattr(space, "parameters") else MOST_NUMBERS
    most = min(max(numbers // max(space.dimension, 1), 8), MAX_ROWS)
    first = min(FIRST_KEPT, most // 4)
    rows = np.arange(count) if count <= most else np.r_[:first, count - most + first : count]
    rows, points = _inside(space, found.points, rows)
    evidence = Evidence(space.dimension, space.snap)
    if rows.size:
        rest = (None if c is None else c[rows] for c in (found.stderr, found.seeds))
        errors, seeds = rest
        if seeds is not None:
            seeds = np.where(seeds < 0, -1 - np.arange(len(rows)), seeds)
        measured = None if found.constraints is None else found.constraints[rows]
        evidence.add(points, sign * found.values[rows], errors, seeds, measured)
        if found.counts is not None:
            evidence.rows().counts[:] = found.counts[rows]
    return evidence


def _inside(space: Space, points: Any, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows whose points are in the space, as a baseline may not be, and their coordinates."""
    try:
        chosen = [points[row] for row in rows.tolist()]
        return rows, space.encode_all(chosen, str).reshape(len(rows), space.dimension)
    except ValueError:
        if len(rows) <= 1:
            return rows[:0], np.zeros((0, space.dimension))
    halves = [_inside(space, points, half) for half in np.array_split(rows, 2)]
    return np.concatenate([half[0] for half in halves]), np.vstack([half[1] for half in halves])


class Explored:
    """A `Domain` whose window is the whole box, unless the `points` fill little of it."""

    def __init__(self, space: Space, points: np.ndarray) -> None:
        low, high = points.min(axis=0), points.max(axis=0)
        self.start = (low + high) / 2
        self.width = np.where(high > low, MARGIN * (high - low) / 4, 1.0)
        self.lower, self.upper, self.step = space.lower, space.upper, space.step
        self.kinds, self.parameter = space.kinds, space.parameter
        self.snap: Move = space.snap

    @property
    def window(self) -> Window:
        return Window.about(self, self.start, self.width)

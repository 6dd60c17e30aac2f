"""The evaluations that a result keeps, so that it can be explained later."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from noisyport._space import Space
from noisyport.models import Evidence, Rows


class Evaluations(NamedTuple):
    """A row an evaluation, or several of one point that were pooled.

    Attributes:
        space: Where the run searched.
        points: In the user's form.
        values: In the user's sign and units, with NaN for a failure.
        stderr: The told errors, with NaN where none was told.
        seeds: Equal for evaluations that shared a seed, and negative for one that shared none.
        constraints: The measured ones, a column each.
        counts: How many evaluations each row stands for.
    """

    space: Space
    points: Sequence[Any] | np.ndarray
    values: np.ndarray
    stderr: np.ndarray | None = None
    seeds: np.ndarray | None = None
    constraints: np.ndarray | None = None
    counts: np.ndarray | None = None


class Record:
    """Holds the way to a run's `Evaluations`, which are only worked out if they are wanted."""

    def __init__(self, load: Callable[[], Evaluations]) -> None:
        self.load = load

    @classmethod
    def of_run(cls, space: Space, evidence: Evidence, sign: float) -> Record:
        """The evidence as it is now. It takes no time, and does not change the run's path."""
        rows, singles = evidence._table.take(slice(evidence._size)), list(evidence._singles)
        return cls(functools.partial(_decoded, space, rows, singles, evidence._unit or 1.0, sign))


def _decoded(
    space: Space, rows: Rows, singles: list[tuple[Any, ...]], unit: float, sign: float
) -> Evaluations:
    points, values, errors, seeds = zip(*singles, strict=True) if singles else [()] * 4
    measured = np.pad(rows.outputs[:, 1:], [(0, len(values)), (0, 0)], constant_values=np.nan)
    return Evaluations(
        space,
        space.decode(np.vstack([rows.points, *points])),
        sign * np.append(rows.outputs[:, 0], values),
        np.append(unit * rows.errors, errors),
        np.append(rows.seeds, np.array(seeds, dtype=int)),
        measured if measured.shape[1] else None,
        np.append(rows.counts, np.ones(len(values))),
    )

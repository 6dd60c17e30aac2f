"""The evaluations that a result keeps, so that it can be explained later."""

from __future__ import annotations

import contextlib
import functools
import pickle
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from noisyport._space import Space, make_space
from noisyport.insight.summary import Insight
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

    def __init__(self, load: Callable[[], Evaluations | None]) -> None:
        self.load = load
        self.explained: tuple[Any, Insight] | None = None  # the last point, and what was said of it

    @classmethod
    def of_run(cls, space: Space, evidence: Evidence, sign: float) -> Record:
        """The evidence as it is now. It takes no time, and does not change the run's path."""
        rows, singles = evidence._table.take(slice(evidence._size)), list(evidence._singles)
        return cls(functools.partial(_decoded, space, rows, singles, evidence._unit or 1.0, sign))

    @classmethod
    def of_rows(
        cls,
        points: Sequence[Any] | np.ndarray,
        values: Any,
        *,
        bounds: Any = None,
        space: Any = None,
        stderr: Any = None,
        seeds: Any = None,
        constraints: Any = None,
    ) -> Record:
        """For a run that an adapter has stored. Points outside `bounds` or `space` are left out."""
        columns = (None if c is None else np.asarray(c) for c in (stderr, seeds, constraints))
        return cls(functools.partial(_placed, bounds, space, points, np.asarray(values), *columns))

    def __deepcopy__(self, _: Any) -> Record:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """A result must pickle even if its constraints or its choices do not."""
        if found := self.load():
            for space in found.space, unconstrained(found.space):
                with contextlib.suppress(pickle.PicklingError, AttributeError, TypeError):
                    pickle.dumps(space)
                    return Record, (functools.partial(_given, found._replace(space=space)),)
        return Record, (functools.partial(_given, None),)


def unconstrained(space: Space) -> Space:
    """The same parameters and bounds, with a coordinate of its own for each."""
    return cast(Space, space.region.space) if space.region else space


def _placed(bounds: Any, space: Any, *columns: Any) -> Evaluations:
    return Evaluations(make_space(None, bounds, space, None), *columns)


def _given(evaluations: Evaluations | None) -> Evaluations | None:
    return evaluations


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

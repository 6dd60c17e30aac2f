"""`explain`, for evaluations that no `Result` holds."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from noisyport import insight
from noisyport._space import make_space
from noisyport._warm_start import gather
from noisyport.insight.record import Evaluations, Record
from noisyport.parameters import Parameter


def explain(
    evaluations: Any,
    x: Any = None,
    *,
    bounds: Any = None,
    space: Mapping[str, Parameter] | None = None,
    constraints: Any = None,
    maximize: bool = False,
) -> insight.Insight:
    """What `Result.explain()` says, for evaluations from anywhere.

    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> points = rng.uniform(-1, 1, (60, 2))
    >>> values = points[:, 1] ** 2 + rng.normal(0, 0.02, 60)
    >>> round(explain((points, values), bounds=[(-1, 1)] * 2).importance[1], 1)
    1.0

    Args:
        evaluations: Whatever `warm_start` takes: (x, value) pairs, arrays (X, y), a DataFrame, or
            the path of a CSV file or a journal.
        x: The point to explain. By default it is the evaluated point that the model rates best.
        bounds: As in `minimize`, as are `space` and `constraints`.
        maximize: Whether higher values are better.
    """
    if bounds is None and space is None:
        raise ValueError("Say where the points lie: give bounds or space.")
    try:
        where = make_space(None, bounds, space, None, constraints)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            data = gather(evaluations, where)
    except (TypeError, ValueError) as error:
        error.args = (_renamed(error),)
        raise
    for warning in caught:
        warnings.warn(_renamed(warning.message), warning.category, stacklevel=2)
    if not data.points:
        raise ValueError("evaluations is empty. Give at least one point with its value.")
    found = Evaluations(where, data.points, data.values, data.errors, None, data.constraints)
    return insight.explain(Record(lambda: found), x, maximize)


def _renamed(message: object) -> str:
    """The reader's messages name the argument that it was written for."""
    return str(message).replace("warm_start", "evaluations")

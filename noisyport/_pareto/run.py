"""`pareto`: the loop of `minimize`, around a `ParetoPortfolio`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from noisyport._engine.front.objectives import SIZE
from noisyport._pareto.portfolio import ParetoPortfolio
from noisyport.contract import Factory
from noisyport.front import Front
from noisyport.parameters import Parameter
from noisyport.progress import Progress
from noisyport.run import _run


def pareto(
    f: Callable[..., Any],
    x0: ArrayLike | Mapping[str, Any] | None = None,
    *,
    directions: Sequence[str] | Mapping[str, str],
    budget: float,
    size: int = SIZE,
    limits: Sequence[float | None] | Mapping[str, float] | None = None,
    bounds: Any = None,
    space: Mapping[str, Parameter] | None = None,
    scale: ArrayLike | None = None,
    constraints: Any = None,
    seed: int | np.random.Generator | None = None,
    solvers: Sequence[str | Factory] | str | Factory | None = None,
    final: int | None = None,
    vectorized: bool = False,
    paired: bool = False,
    workers: int | None = None,
    executor: Any = None,
    ordered: bool = False,
    timeout: float | None = None,
    on_error: str = "raise",
    journal: str | os.PathLike[str] | None = None,
    label: Any = None,
    warm_start: Iterable[Any] | str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    callback: Callable[[Progress], Any] | None = None,
    instances: Iterable[Any] | None = None,
    test_instances: Iterable[Any] | None = None,
    mean: str = "arithmetic",
) -> Front:
    """Find the best trade-offs between 2 to 4 noisy objectives, each on a scale of its own.

    >>> rng = np.random.default_rng(0)
    >>> def f(x):  # more effort costs more, and gives more
    ...     return 100 * x[0] ** 2, x[0] - (x[1] - 0.5) ** 2 + rng.normal(0, 0.02)
    >>> directions = {"cost": "minimize", "quality": "maximize"}
    >>> front = pareto(f, bounds=[(0, 1)] * 2, directions=directions, budget=40, size=4, seed=0)
    >>> len(front.points), front.points[0].fun[1] < front.points[-1].fun[1]
    (4, True)

    Args:
        f: Returns a value for each objective, as a sequence or as a dict by name. They may be in a
            `Measurement` or an `Outcome`. If any is NaN or infinite, the evaluation has failed.
            If `vectorized`, it returns a row for each point, or an array for each objective.
        directions: "minimize" or "maximize" for each objective. A dict also names them.
        budget: The most evaluations to make, with the fresh ones and the journal's.
        size: The most points to offer.
        limits: The worst value of interest for each objective, or None. It may be a dict by name.
        solvers: Solvers for one objective, each of which is given weighted problems in turn. With
            "default" among them they work beside the default search, and otherwise in its place.
        final: How many fresh evaluations the offered points share. By default it is at most a
            tenth of the budget.
        warm_start: Earlier results, which cost no budget: (x, values) pairs, arrays (X, Y), another
            front's journal, or a DataFrame or CSV file with a column for each objective.

    The other arguments are those of `minimize`.

    Returns:
        The points, each with an estimate and a 95% interval for each objective.
    """
    front: Front = _run(kind=ParetoPortfolio, **locals())
    return front

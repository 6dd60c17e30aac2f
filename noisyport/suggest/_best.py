"""The best setting so far, among those that were measured."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from noisyport._space import Named
from noisyport.suggest._experiments import Experiments


class Best(NamedTuple):
    """A setting, the lines that measured it, and the mean of their values."""

    x: dict[str, Any]
    lines: list[int]
    mean: float


def best(experiments: Experiments, space: Named, maximize: bool) -> Best | None:
    """None until something has been measured."""
    rows: dict[str, list[int]] = {}
    for i in np.flatnonzero(~np.isnan(experiments.values)).tolist():
        rows.setdefault(repr(experiments.points[i]), []).append(i)
    settings = [
        Best(
            experiments.points[same[0]],
            sorted(experiments.lines[i] for i in same),
            float(experiments.values[same].mean()),
        )
        for same in rows.values()
    ]
    return (max if maximize else min)(settings, key=lambda each: each.mean, default=None)

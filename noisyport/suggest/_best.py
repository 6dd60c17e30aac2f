"""The best setting so far: by the search's model of the sheet, and as it was measured."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from noisyport._space import Named
from noisyport.portfolio import Portfolio
from noisyport.suggest._experiments import Experiments
from noisyport.suggest._tidy import tidy

Z_95 = 1.96


class Measured(NamedTuple):
    """A setting, the lines that measured it, and the mean of their values."""

    x: dict[str, Any]
    lines: list[int]
    mean: float


class Modelled(NamedTuple):
    """A setting, and the model's estimate of its mean with a 95% interval."""

    x: dict[str, Any]
    estimate: float
    low: float
    high: float


def best_measured(experiments: Experiments, maximize: bool) -> Measured | None:
    """None until something has been measured."""
    rows: dict[str, list[int]] = {}
    for i in np.flatnonzero(~np.isnan(experiments.values)).tolist():
        rows.setdefault(repr(experiments.points[i]), []).append(i)
    settings = [
        Measured(
            experiments.points[same[0]],
            sorted(experiments.lines[i] for i in same),
            float(experiments.values[same].mean()),
        )
        for same in rows.values()
    ]
    return (max if maximize else min)(settings, key=lambda each: each.mean, default=None)


def best_modelled(portfolio: Portfolio, space: Named) -> Modelled | None:
    """None until the Gaussian process has a fit, which takes three settings that differ."""
    engine = portfolio._engine
    if not space.dimension or (fit := engine.selection.team.surface.fit()) is None:
        return None
    x = tidy(space.decode(fit.best[None])[0], space)
    found = fit.predict(space.encode("x", x)[None])
    ends = found.mean + Z_95 * np.sqrt(found.variance) * [0, -1, 1]
    estimate, *interval = (engine.tally.sign * engine.evidence.unit * fit.value(ends)).tolist()
    return Modelled(x, estimate, *sorted(interval))

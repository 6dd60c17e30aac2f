"""Asks a portfolio, which learns the sheet afresh at each call, for the rows to add."""

from __future__ import annotations

from typing import Any

import numpy as np

from noisyport._space import Named
from noisyport.portfolio import Portfolio
from noisyport.suggest._experiments import Experiments
from noisyport.suggest._tidy import tidy

APART = 0.04  # in standard coordinates, which is 1% of a range: nearer rows are the same experiment
SPARE_ASKS = 2  # for each row, before the rest go to the gaps between the others
GAP_SAMPLES = 200


def informed(
    experiments: Experiments, space: Named, rng: np.random.Generator, **options: Any
) -> Portfolio:
    """A portfolio with these `options` that knows the sheet."""
    portfolio = Portfolio(space=space.parameters, final=0, seed=rng, **options)
    points, values, errors, _, pending, _ = experiments
    if points:
        portfolio.observe(points, values, None if np.isnan(errors).all() else errors, spent=True)
    portfolio._engine.expect(_encoded(space, pending))
    return portfolio


def propose(
    portfolio: Portfolio,
    experiments: Experiments,
    space: Named,
    count: int,
    rng: np.random.Generator,
) -> list[dict[str, Any]]:
    """`count` settings that differ from each other, and from those that are pending or failed.

    One that was measured may come again, since that averages the noise.
    """
    points, values, _, _, pending, _ = experiments
    failed = [x for x, value in zip(points, values, strict=True) if np.isnan(value)]
    taken = _encoded(space, [*pending, *failed])
    chosen: list[dict[str, Any]] = []  # the portfolio keeps these apart itself, but for repeats
    for _ in range(count * (1 + SPARE_ASKS)):
        x = tidy(portfolio.ask().x, space)
        if x not in chosen and _gaps(_encoded(space, [x]), taken)[0] >= APART:
            chosen.append(x)
            if len(chosen) == count:
                return chosen
    taken = np.vstack([taken, _encoded(space, [*points, *chosen])])
    return chosen + _fill_gaps(space, taken, count - len(chosen), rng)


def _encoded(space: Named, points: list[dict[str, Any]]) -> np.ndarray:
    return space.encode_all(points, str) if points else np.zeros((0, space.dimension))


def _gaps(points: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """How far each point is from the nearest that is taken, along their widest coordinate."""
    gaps = np.full(len(points), np.inf)
    for other in taken:
        np.minimum(gaps, np.abs(points - other).max(axis=1, initial=0), out=gaps)
    return gaps


def _fill_gaps(
    space: Named, taken: np.ndarray, count: int, rng: np.random.Generator
) -> list[dict[str, Any]]:
    """Points that lie far from the rest. Once a small space is used up, they repeat."""
    shape = GAP_SAMPLES + count, space.dimension
    samples = space.feasible(rng.uniform(space.lower, space.upper, shape))
    gaps, chosen = _gaps(samples, taken), []
    for _ in range(count):
        if not gaps.any():
            gaps[:] = np.inf
        chosen.append(samples[gaps.argmax()])
        gaps = np.minimum(gaps, _gaps(samples, chosen[-1][None]))
    return [tidy(x, space) for x in space.decode(np.array(chosen))]

"""Runs `noisyport.pareto` on one problem, and scores its front and its intervals."""

from __future__ import annotations

import time
from typing import Any, NamedTuple

import numpy as np
import score
from problems import PROBLEMS

import noisyport


class Run(NamedTuple):
    score: float
    covered: int  # intervals that hold the true value
    intervals: int
    seconds: float  # of the optimiser's own CPU time


def parameter(kind: Any) -> Any:
    if isinstance(kind, tuple):
        return noisyport.Float(*kind[:2], log=len(kind) > 2)
    return (
        noisyport.Int(kind[0], kind[-1]) if isinstance(kind, range) else noisyport.Categorical(kind)
    )


def front(name: str, budget: int, seed: int, **options: Any) -> tuple[noisyport.Front, float]:
    rng, inside = np.random.default_rng(seed), 0.0

    def f(p: dict[str, Any]) -> list[float]:
        nonlocal inside
        start, values = time.process_time(), score.sample(name, p, rng)
        inside += time.process_time() - start
        return values

    space = {key: parameter(kind) for key, kind in PROBLEMS[name].space.items()}
    options |= {"directions": ["minimize"] * score.objectives(name), "size": score.SIZE}
    start = time.process_time()
    found = noisyport.pareto(f, space=space, budget=budget, seed=seed, **options)
    return found, time.process_time() - start - inside


def run(name: str, budget: int, seed: int) -> Run:
    found, seconds = front(name, budget, seed)
    truth = np.array([PROBLEMS[name].truth(point.x) for point in found])
    low, high = np.array([point.interval for point in found]).transpose(2, 0, 1)
    covered = (low - 1e-9 <= truth) & (truth <= high + 1e-9)
    missed = score.score(name, [point.x for point in found])
    return Run(missed, int(covered.sum()), covered.size, seconds)

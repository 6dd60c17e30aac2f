"""The default's own time beside pycma's, and how both fare in many dimensions."""

from __future__ import annotations

import time

import numpy as np
from peers import pycma_peer
from suite import BOX
from tables import digits, geometric, show

import noisyport

SIZES = [(10, 1000, 3), (10, 10_000, 3), (10, 100_000, 1), (100, 10_000, 1)]


def run(name: str, d: int, budget: int, seed: int, relative: bool) -> tuple[float, float]:
    """The optimiser's CPU-seconds, without the objective's, and its regret over the first."""
    rng = np.random.default_rng(seed)
    best, weights = rng.uniform(-3, 3, d), np.geomspace(1, 10, d)
    weights /= weights @ best**2
    inside = 0.0

    def f(x: np.ndarray) -> float:
        nonlocal inside
        began, gap, noise = time.process_time(), weights @ (x - best) ** 2, rng.standard_normal()
        inside += time.process_time() - began
        return gap * np.exp(0.5 * noise) if relative else gap + 0.05 * noise

    began = time.process_time()
    if name == "pycma":
        x = pycma_peer(f, d, budget, seed)
    else:
        box = [(-BOX, BOX)] * d
        x = noisyport.minimize(f, bounds=box, budget=budget, seed=seed, progress=False).x
    return time.process_time() - began - inside, float(weights @ (x - best) ** 2)


def own_time() -> None:
    names = ("noisyport", "pycma")
    for name in names:
        run(name, 2, 100, 0, False)  # imports

    def row(d: int, budget: int, seeds: int, relative: bool = False) -> list[str]:
        runs = np.array([[run(n, d, budget, s, relative) for n in names] for s in range(seeds)])
        seconds = np.median(runs[..., 0], axis=0)
        return [
            f"{d:,}-D, {budget:,} evaluations" + ", relative noise" * relative,
            *map(digits, [*seconds, seconds[0] / seconds[1]]),
            *(f"{geometric(regrets):.1e}" for regrets in runs[..., 1].T),
        ]

    show(
        "Own time on one core, and regret, on an ellipsoid",
        ["", "noisyport, s", "pycma, s", "ratio", "noisyport's regret", "pycma's"],
        (row(*size) for size in [*SIZES[:2], (*SIZES[1], True), *SIZES[2:]]),
    )

"""The peers, each with the settings that its documentation or our measurements favour for noise.

Each takes (objective, dimension, budget, seed) on the box [-5, 5]^d and returns its recommendation.
"""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable

import numpy as np
from suite import BOX

Objective = Callable[[np.ndarray], float]
SIGMA = 2.0  # a fifth of the box, as CMA-ES's authors advise for BBOB


def population(dimension: int, budget: int) -> int:
    return max(4 + int(3 * math.log(dimension)), round(math.sqrt(budget) / 1.5))


def cmaes_peer(
    f: Objective, dimension: int, budget: int, seed: int, *, lr_adapt: bool = False
) -> np.ndarray:
    from cmaes import CMA

    search = CMA(
        np.zeros(dimension),
        SIGMA,
        bounds=np.tile([-BOX, BOX], (dimension, 1)),
        seed=seed,
        population_size=None if lr_adapt else population(dimension, budget),
        lr_adapt=lr_adapt,
    )
    for _ in range(budget // search.population_size):
        points = [search.ask() for _ in range(search.population_size)]
        if not np.isfinite(points).all():  # its covariance has collapsed
            break
        with np.errstate(all="ignore"):
            search.tell([(x, f(x)) for x in points])
    return search.mean


def pycma_peer(
    f: Objective, dimension: int, budget: int, seed: int, *, diagonal: bool = False
) -> np.ndarray:
    import cma

    size = population(dimension, budget)
    options = {"bounds": [-BOX, BOX], "popsize": size, "seed": seed + 1, "verbose": -9}
    options["CMA_diagonal"] = diagonal
    search = cma.CMAEvolutionStrategy(np.zeros(dimension), SIGMA, options)
    for _ in range(budget // size):
        points = search.ask()
        search.tell(points, [f(x) for x in points])
    return search.result.xfavorite


def nevergrad_peer(name: str, f: Objective, dimension: int, budget: int, seed: int) -> np.ndarray:
    import nevergrad as ng

    box = ng.p.Array(init=np.zeros(dimension), lower=-BOX, upper=BOX)
    box.function.deterministic = False
    box.random_state = np.random.RandomState(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ng.optimizers.registry[name](box, budget=budget).minimize(f).value


PEERS: dict[str, tuple[Callable[[Objective, int, int, int], np.ndarray], str]] = {
    "cmaes": (cmaes_peer, "cmaes"),
    "cmaes lr_adapt": (functools.partial(cmaes_peer, lr_adapt=True), "cmaes"),
    "pycma": (pycma_peer, "cma"),
    "TBPSA": (functools.partial(nevergrad_peer, "TBPSA"), "nevergrad"),
}

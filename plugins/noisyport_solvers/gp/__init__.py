"""Bayesian optimisation with a Gaussian process. Start reading at `_solver`."""

from __future__ import annotations

from noisyport import Context, Solver
from noisyport_solvers import _options

MEMORY = 150
MAX_DIMENSION = 1000  # a fit has a length for each, and a few hundred points say little of more


def gp(context: Context, opening: int | None = None, memory: int = MEMORY) -> Solver:
    """Bayesian optimisation with a Gaussian process. For tens to hundreds of evaluations, several
    basins, categories, and many parameters of which few matter.

    `opening` points are spread over the space before the first model. A model is tuned on up to
    `memory` points, and costs the cube of that. It learns from ten times as many.
    """
    from noisyport_solvers.gp._solver import GaussianSearch  # SciPy is slow to import

    _options.whole(2, opening=opening)
    _options.whole(20, memory=memory)
    if context.dimension > MAX_DIMENSION:
        raise ValueError(f"gp takes up to {MAX_DIMENSION:,} dimensions; use cma")
    if opening is not None and opening >= memory:
        raise ValueError(f"opening must be less than memory, which is {memory}, not {opening}")
    shares = memory == MEMORY  # which is that of the run's own surface
    return GaussianSearch(context, opening and int(opening), int(memory), shares)


SOLVERS = {"gp": gp}

"""The (lambda)opt evolution strategy: weighted recombination of every offspring.

Algorithm 2 of the comparison of SPSA with evolution strategies cited in docs/reference/solvers.md.
"""

from __future__ import annotations

import functools

import numpy as np

from noisyport import Context
from noisyport_solvers import _options
from noisyport_solvers._evolution import Evolution


@functools.lru_cache(maxsize=32)
def optimal_weights(population: int) -> np.ndarray:
    """The expected order statistics of `population` standard normal values, largest first."""
    from scipy import special  # slow to import, and solvers are listed far more often than run

    rank = np.arange(1, population + 1)[:, None]
    # Integrate each one's density on a grid of its own, twelve standard deviations each way.
    share = (rank - 0.375) / (population + 0.25)
    middle = special.ndtri(share)
    deviation = np.sqrt(2 * np.pi * share * (1 - share) / population) * np.exp(middle**2 / 2)
    t = middle + deviation * np.linspace(-12, 12, 97)
    logs = (rank - 1) * special.log_ndtr(t) + (population - rank) * special.log_ndtr(-t) - t**2 / 2
    density = np.exp(logs - logs.max(axis=1, keepdims=True))
    return -(t * density).sum(axis=1) / density.sum(axis=1)


class LambdaOptEs(Evolution):
    """An evolution strategy that also steps away from bad offspring. For many dimensions.

    The offspring of rank l has the weight E_l / `kappa`, where E_l is the expected l-th largest of
    `population` normal values. A larger `kappa` samples wider for the same step, which resists
    noise. Without it, it grows with the population, and a long mutation counts as one of average
    length where its weight is negative. The other options are those of `csa-es`.
    """

    def __init__(
        self,
        context: Context,
        population: int | None = None,
        kappa: float | None = None,
        sigma: float | None = None,
        cumulation: float | None = None,
        damping: float | None = None,
        restarts: bool | None = None,
    ) -> None:
        _options.whole(2, population=population)
        _options.positive(kappa=kappa)
        # In few dimensions the usual memory is too short to see that these steps overshoot.
        cumulation = min(context.dimension**-0.5, 0.15) if cumulation is None else cumulation
        super().__init__(context, population, sigma, cumulation, damping, restarts)
        self.kappa = kappa

    def recombine(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        weights = optimal_weights(len(values)) / (self.kappa or len(values) / 2)
        z = self.z[np.argsort(values, kind="stable")]
        if self.kappa is None:
            # In few dimensions the worst mutations are the longest, and would throw the centre far.
            lengths = np.sqrt((z**2).mean(axis=1))
            z = z / np.where(weights < 0, np.maximum(lengths, 1), 1)[:, None]
        return weights @ z, float(np.linalg.norm(weights))


SOLVERS = {"lambda-opt-es": LambdaOptEs}

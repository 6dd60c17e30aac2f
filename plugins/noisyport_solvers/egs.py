"""Evolutionary gradient search.

Algorithm 3 of the comparison of SPSA with evolution strategies cited in docs/reference/solvers.md.
"""

from __future__ import annotations

import math

import numpy as np

from noisyport import Context
from noisyport_solvers import _options
from noisyport_solvers._evolution import Evolution


class Egs(Evolution):
    """Steps along a gradient from mirrored samples. For smooth problems with Gaussian noise.

    A generation evaluates `population` mirrored pairs, and steps sqrt(d) / `kappa` step sizes along
    their gradient. A larger `kappa` samples wider for the same step, which resists noise; without
    it, it grows with the population. The other options are those of `csa-es`.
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
        _options.whole(1, population=population)
        _options.positive(kappa=kappa)
        super().__init__(context, population, sigma, cumulation, damping, restarts)
        self.kappa = kappa

    def usual_population(self) -> int:
        return math.ceil(super().usual_population() / 2)

    def mutations(self) -> np.ndarray:
        z = super().mutations()
        return np.vstack([z, -z])

    def groups(self) -> np.ndarray:
        return np.tile(np.arange(len(self.z) // 2), 2)

    def recombine(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        plus, minus = values.reshape(2, -1)
        kappa = self.kappa or math.sqrt(len(plus))
        falls = minus - plus
        # Where all are equal, any direction is as good as another.
        direction = falls / np.abs(falls).max() @ self.z[: len(plus)] if falls.any() else self.z[0]
        return math.sqrt(self.dimension) / kappa * direction / np.linalg.norm(direction), 1 / kappa


SOLVERS = {"egs": Egs}

"""Augmented random search.

Algorithm 2, version V1-t, of Mania, Guy and Recht, "Simple random search provides a competitive
approach to reinforcement learning". With N normal directions z, it evaluates x ± spread z, keeps
the b directions whose better side is best, and moves by

    -step / (b s) * sum of (f(x + spread z) - f(x - spread z)) z,

where s is the standard deviation of the 2b values used. Version V2 also scales a policy's
observations, which is the objective's business and not a solver's.
"""

from __future__ import annotations

import math

import numpy as np

from noisyport import Batch, Context, Results
from noisyport_solvers import _options
from noisyport_solvers._base import Search

DIRECTIONS = 8  # sb3-contrib's default, and the paper's choice for Hopper
SPREAD, STEP = 0.6, 0.3  # at first; about the ratio of the paper's settings
HALVED = 8  # iterations in which those halve, and from then on they fall as 1 / sqrt(iterations)


class Ars(Search):
    """Steps along the best of some mirrored random directions. A baseline for policy search.

    An iteration evaluates `directions` mirrored pairs at the distance `spread`, and steps along the
    `top` ones by about `step`, whatever the units of the values. A `spread` or `step` that is given
    stays fixed, as in the paper; otherwise it shrinks, so that the search settles.
    """

    def __init__(
        self,
        context: Context,
        directions: int | None = None,
        top: int | None = None,
        spread: float | None = None,
        step: float | None = None,
    ) -> None:
        _options.whole(1, directions=directions, top=top)
        _options.positive(spread=spread, step=step)
        super().__init__(context)
        self.directions = int(directions or max(DIRECTIONS, top or 0, context.workers // 2))
        self.top = int(top or math.ceil(self.directions / 2))
        _options.between(0, self.directions, top=self.top)
        _options.fits_in_memory(2 * self.directions, self.dimension)
        self.spread, self.step = spread, step
        self.iterations = 0

    @property
    def shrunk(self) -> float:
        return (1 + 3 * self.iterations / HALVED) ** -0.5

    def ask(self) -> Batch:
        self.z = self.rng.standard_normal((self.directions, self.dimension))
        offsets = (self.spread or SPREAD * self.shrunk) * self.z
        pairs = np.tile(np.arange(self.directions), 2)
        return Batch(self.x + np.vstack([offsets, -offsets]), groups=pairs)

    def update(self, results: Results) -> None:
        values = results.mean.reshape(2, -1)
        best = np.argsort(values.min(axis=0), kind="stable")[: self.top]
        used = values[:, best] / (np.abs(values[:, best]).max() or 1)  # so that none overflows
        if deviation := used.std():
            slope = (used[0] - used[1]) @ self.z[best] / (self.top * deviation)
            self.x = self.clip(self.x - (self.step or STEP * self.shrunk) * slope)
        self.iterations += 1


SOLVERS = {"ars": Ars}
